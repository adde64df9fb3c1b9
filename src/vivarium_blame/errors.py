"""The error that users are meant to see, and help in wording it."""

from collections.abc import Iterable
from difflib import get_close_matches

from click import ClickException

MOST_PROBLEMS_SHOWN = 40


class BlameError(ValueError, ClickException):
    """An error that the user can fix. Each problem names its place and how to fix it.

    Command lines, Vivarium's included, show a ``ClickException`` without a traceback.
    """

    def __init__(self, *problems: str) -> None:
        self.problems = problems
        ClickException.__init__(self, str(self))
        self.args = problems

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return self.problems[0]
        lines = [f"- {problem}" for problem in self.problems[:MOST_PROBLEMS_SHOWN]]
        if len(self.problems) > MOST_PROBLEMS_SHOWN:
            lines.append(f"- and {len(self.problems) - MOST_PROBLEMS_SHOWN} more")
        return "\n".join([f"{len(self.problems)} problems:", *lines])


def refuse(problems: Iterable[str]) -> None:
    """Raise all the problems at once, if there are any."""
    if found := list(dict.fromkeys(problems)):
        raise BlameError(*found)


def suggest(name: object, valid: Iterable[object]) -> str:
    """A sentence that offers the valid name nearest to ``name``, or else lists them."""
    names = sorted(map(str, valid))
    if nearest := get_close_matches(str(name).lower(), names, n=1, cutoff=0.5):
        return f"Did you mean '{nearest[0]}'?"
    return f"Choose from: {', '.join(names)}." if names else "There are none to choose from."
