"""The choices that the command line and the API share. It imports little, so that --help is quick."""

from collections.abc import Callable, Iterable, Sequence

from vivarium_blame.blame.engines import ENGINES
from vivarium_blame.errors import BlameError, refuse, suggest

ALL_ENGINES = "all"
ENGINE_CHOICES = {**{name: (name,) for name in ENGINES}, ALL_ENGINES: ENGINES, "both": ENGINES}
"""The engines that each value of ``--engine`` runs. ``both`` dates from when there were two."""

OnProgress = Callable[[str, float, int], None]
"""Is told the name of a stage, how much of it is done, and how much there is."""


def no_progress(stage: str, done: float, total: int) -> None:
    pass


def parse_engine(engine: str) -> tuple[str, ...]:
    """The engines that a value of ``--engine`` runs."""
    if engine not in ENGINE_CHOICES:
        raise BlameError(f"There is no engine '{engine}'. {suggest(engine, ENGINE_CHOICES)}")
    return ENGINE_CHOICES[engine]


def parse_strata(by: str | Sequence[str] | None, own: Sequence[str] = ()) -> tuple[str, ...]:
    """The strata in their usual order, from names or from one text with commas. None means all of them.

    ``own`` are the model's own stratifications that split the blame.
    """
    from vivarium_blame.model.configuration.settings import STRATA

    known = tuple(dict.fromkeys((*STRATA, *own)))
    if by is None:
        return known
    names = {str(name).strip() for name in (by.split(",") if isinstance(by, str) else by)} - {""}
    refuse(
        f"--by: there is no stratum '{name}'. {suggest(name, known)} "
        "A stock model's own stratification must be listed under blame.by when it runs."
        for name in sorted(names - {*known})
    )
    return tuple(name for name in known if name in names)


def shared(strata: Iterable[Sequence[str]]) -> tuple[str, ...]:
    """The strata that all of several scenarios have."""
    first, *others = sorted(map(tuple, strata))
    return tuple(name for name in first if all(name in other for other in others))
