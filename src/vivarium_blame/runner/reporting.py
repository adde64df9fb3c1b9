"""The ``report`` command: from folders of ledgers to the outputs."""

from collections.abc import Sequence
from itertools import count
from pathlib import Path

from vivarium_blame.blame.engines import ENGINES
from vivarium_blame.errors import BlameError
from vivarium_blame.results.outputs import write_outputs
from vivarium_blame.results.results import Results
from vivarium_blame.runner.matching import Matched, find_pairs
from vivarium_blame.runner.options import OnProgress, no_progress, parse_strata
from vivarium_blame.store.results_folder import locked
from vivarium_blame.store.run_file import RUN_FILE
from vivarium_blame.store.summaries import refuse_to_replace


def report(
    folders: Sequence[Path],
    out: Path,
    *,
    by: str | Sequence[str] | None = None,
    allow_missing: bool = False,
    overwrite: bool = False,
    on_progress: OnProgress = no_progress,
) -> Results:
    """Write the outputs of the jobs in ``folders``. Without ``by``, every stored stratum is kept."""
    if (out / RUN_FILE).exists():
        raise BlameError(f"{out} is a run's folder, and its outputs are that run's. Name another with -o.")
    refuse_to_replace(out, overwrite)
    found = find_pairs(folders, allow_missing=allow_missing)
    strata = found.strata if by is None else parse_strata(by, found.strata)
    with locked(out):
        return write(found, out, strata, ENGINES, overwrite, on_progress)


def write(
    found: Matched,
    out: Path,
    by: Sequence[str],
    engines: Sequence[str],
    overwrite: bool,
    on_progress: OnProgress,
) -> Results:
    """Sum up some matched jobs, and write the outputs in ``out``."""
    done = count()

    def advance() -> None:
        on_progress("Summing up", next(done), len(found.pairs))

    advance()
    return write_outputs(
        found.pairs,
        out,
        by=by,
        engines=engines,
        warnings=found.warnings,
        notes=found.notes,
        overwrite=overwrite,
        on_pair=advance,
    )
