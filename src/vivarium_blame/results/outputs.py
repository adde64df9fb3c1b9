"""Writing the outputs of ``run`` and ``report``."""

import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from pathlib import Path

from vivarium_blame._version import __version__
from vivarium_blame.blame.engines import ENGINES, MICROSIM
from vivarium_blame.blame.estimate import Estimate
from vivarium_blame.io.files import write_text
from vivarium_blame.results.conclusions import conclude
from vivarium_blame.results.findings import Findings
from vivarium_blame.results.pairs import Pair, arrange
from vivarium_blame.results.results import Results
from vivarium_blame.store.cells import CellWriter
from vivarium_blame.store.layouts import FORMAT_VERSION
from vivarium_blame.store.record import Record
from vivarium_blame.store.results_folder import BLAME, REPORT, TOTALS, staged
from vivarium_blame.store.summaries import refuse_to_replace

JOB_COLUMNS = ("scenario", "population", "input_draw", "random_seed")


def write_outputs(
    pairs: Sequence[Pair],
    out: Path,
    *,
    by: Sequence[str],
    engines: Sequence[str] = ENGINES,
    warnings: Sequence[str] = (),
    notes: Sequence[str] = (),
    overwrite: bool = False,
    on_pair: Callable[[], None] | None = None,
) -> Results:
    """Write ``OUTPUT_FILES`` in ``out``. Earlier results stay whole until all the new ones are written."""
    from vivarium_blame.results.report.page import page  # Workers import this module, and never draw.

    refuse_to_replace(out, overwrite)
    everyone = arrange(pairs, engines, by)
    with staged(out) as folder:
        _write_cells(everyone, folder, by, on_pair)
        summaries = conclude(list(everyone), warnings, notes)
        write_text(folder / REPORT, page(summaries))
        summaries.write(folder)
    return Results.read(out)


def _write_cells(
    everyone: dict[Findings, list[Pair]], folder: Path, by: Sequence[str], on_pair: Callable[[], None] | None
) -> None:
    without = [] if len({found.population for found in everyone}) > 1 else ["population"]
    metadata = {
        "format_version": str(FORMAT_VERSION),
        "package_version": __version__,
        "synthetic": json.dumps(any(found.record.synthetic for found in everyone)),
    }
    with (
        closing(CellWriter(folder / BLAME, by=by, without=without, metadata=metadata)) as blame,
        closing(
            CellWriter(folder / TOTALS, by=by, without=[*without, "disease"], metadata=metadata)
        ) as totals,
    ):
        baselines = set()
        for found, job, estimate in _estimates(everyone, on_pair):
            cells, name = estimate.keep(by), found.baseline
            strata, measures = cells.strata, cells.measures
            labels = {"engine": cells.engine} | {key: getattr(job, key) for key in JOB_COLUMNS}
            blame.add(labels, strata, cells.blame, measure=measures, disease=cells.diseases)
            seed = job.random_seed if cells.engine == MICROSIM else None
            if (key := (cells.engine, name, job.population, job.input_draw, seed)) not in baselines:
                baselines.add(key)
                totals.add(labels | {"scenario": name}, strata, cells.totals[0], measure=measures)
            totals.add(labels, strata, cells.totals[1], measure=measures)
        blame.flush()
        totals.flush()


def _estimates(
    everyone: dict[Findings, list[Pair]], on_pair: Callable[[], None] | None
) -> Iterator[tuple[Findings, Pair, Estimate]]:
    """Read one pair at a time into its findings."""
    for found, jobs in everyone.items():
        for job in jobs:
            baseline = Record.read(job.baseline) if job.baseline else None
            for estimate in found.add(Record.read(job.path), baseline):
                yield found, job, estimate
            if on_pair:
                on_pair()
