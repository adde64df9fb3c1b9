"""The choices that the command line and the API share. It imports little, so that --help is quick."""

from collections.abc import Callable, Sequence

from vivarium_blame.errors import BlameError, refuse, suggest

ENGINES = {"lifetable": ("lifetable",), "microsim": ("microsim",), "both": ("lifetable", "microsim")}

OnProgress = Callable[[str, float, int], None]
"""Is told the name of a stage, how much of it is done, and how much there is."""


def no_progress(stage: str, done: float, total: int) -> None:
    pass


def parse_engine(engine: str) -> tuple[str, ...]:
    if engine not in ENGINES:
        raise BlameError(f"There is no engine '{engine}'. {suggest(engine, ENGINES)}")
    return ENGINES[engine]


def parse_strata(by: str | Sequence[str] | None) -> tuple[str, ...]:
    """The strata in their usual order, from names or from one text with commas. None means all of them."""
    from vivarium_blame.blame.estimate import STRATA

    if by is None:
        return STRATA
    names = {str(name).strip() for name in (by.split(",") if isinstance(by, str) else by)} - {""}
    refuse(
        f"--by: there is no stratum '{name}'. {suggest(name, STRATA)}" for name in sorted(names - {*STRATA})
    )
    return tuple(name for name in STRATA if name in names)
