"""Writing the outputs of ``run`` and ``report``."""

import json
from collections.abc import Callable, Sequence
from contextlib import closing
from pathlib import Path

from vivarium_blame import limits
from vivarium_blame._version import __version__
from vivarium_blame.blame.estimate import STRATA
from vivarium_blame.errors import BlameError, refuse, suggest
from vivarium_blame.io.files import atomic, write_csv, write_text
from vivarium_blame.results.conclusions import conclude
from vivarium_blame.results.gathering import Gatherer
from vivarium_blame.results.pairs import Pair
from vivarium_blame.results.results import Results
from vivarium_blame.results.series import ENGINES, arrange
from vivarium_blame.store.cells import CellWriter
from vivarium_blame.store.layouts import FORMAT_VERSION
from vivarium_blame.store.summaries import BLAME, CSV_TABLES, DESCRIPTION, REPORT, TOTALS


def write_outputs(
    pairs: Sequence[Pair],
    out: Path,
    *,
    by: Sequence[str],
    engines: Sequence[str] = ENGINES,
    warnings: Sequence[str] = (),
    overwrite: bool = False,
    on_pair: Callable[[], None] | None = None,
) -> Results:
    """Write ``OUTPUT_FILES`` in ``out``. Earlier results stay whole until every pair has been read."""
    from vivarium_blame.results.report.page import page  # Workers import this module, and never draw.

    if (out / DESCRIPTION).exists() and not overwrite:
        raise BlameError(f"{out} already holds finished results. Choose another folder, or add --overwrite.")
    refuse(
        f"--by: there is no stratum '{name}'. {suggest(name, STRATA)}" for name in by if name not in STRATA
    )
    everyone = arrange(pairs, engines, by)
    limits.check_limit(
        sum(series.rows for series in everyone),
        limits.BLAME_ROWS,
        f"rows of {BLAME}",
        "Keep fewer strata, as in --by sex; the summaries do not depend on them.",
    )
    without = [] if len({series.population for series in everyone}) > 1 else ["population"]
    metadata = {
        "format_version": str(FORMAT_VERSION),
        "package_version": __version__,
        "synthetic": json.dumps(any(series.record.synthetic for series in everyone)),
    }
    with (
        atomic(out / BLAME) as blame_path,
        atomic(out / TOTALS) as totals_path,
        closing(CellWriter(blame_path, by=by, without=without, metadata=metadata)) as blame,
        closing(CellWriter(totals_path, by=by, without=[*without, "disease"], metadata=metadata)) as totals,
    ):
        gatherer = Gatherer(blame, totals, by, on_pair)
        contents = conclude([gatherer.gather(series) for series in everyone], warnings)
        report = page(contents)
        blame.flush()
        totals.flush()
        (out / DESCRIPTION).unlink(missing_ok=True)
    for name in CSV_TABLES:
        write_csv(out / f"{name}.csv", contents.table(name))
    write_text(out / REPORT, report)
    contents.write(out)
    return Results.read(out)
