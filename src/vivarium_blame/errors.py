"""The error that users are meant to see, and help in wording it."""

import re
from collections.abc import Iterable
from difflib import SequenceMatcher, get_close_matches

from click import ClickException

MOST_PROBLEMS_SHOWN = 40
MOST_NAMES_SHOWN = 25
NEGATIONS = {"no", "non", "not", "other", "excluding", "without"}


class BlameError(ValueError, ClickException):
    """An error that the user can fix. Each problem names its place and how to fix it.

    Command lines, Vivarium's included, show a ``ClickException`` without a traceback. It is a
    ``ValueError`` too.

    Parameters
    ----------
    *problems
        A sentence or two for each problem. They are kept in the attribute ``problems``.

    Examples
    --------
    >>> try:
    ...     vivarium_blame.run("model.yaml", engine="lifetabel")
    ... except BlameError as error:
    ...     print(*error.problems)
    There is no engine 'lifetabel'. Did you mean 'lifetable'?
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
    """A sentence that offers the valid name of which ``name`` is a misspelling, or else lists them."""
    names = sorted(map(str, valid))
    if meant := nearest(name, names):
        return f"Did you mean '{meant}'?"
    if len(names) > MOST_NAMES_SHOWN:
        closest = sorted(get_close_matches(str(name).lower(), names, MOST_NAMES_SHOWN, cutoff=0))
        return f"Choose from: {', '.join(closest)}, and {len(names) - len(closest):,} more."
    return f"Choose from: {', '.join(names)}." if names else "There are none to choose from."


def nearest(name: object, valid: Iterable[str]) -> str | None:
    """The valid name that ``name`` misspells, or else the only one that it shortens.

    A name that only looks alike is never offered, since taking it could give a wrong result: not ``births``
    for ``births_thousands``, ``mean`` for ``median``, or ``hepatitis_b`` for ``hepatitis_c``.
    """
    words, misspelt, shortened = _words(str(name)), [], []
    for candidate in valid:
        full = _words(candidate)
        if "".join(words) == "".join(full) or (len(words) == len(full) and all(map(_is_slip, words, full))):
            misspelt.append(candidate)
        elif words and all(any(_is_slip(word, it) or _begins(word, it) for it in full) for word in words):
            shortened += [] if NEGATIONS.intersection(full).difference(words) else [candidate]
    if misspelt:
        return get_close_matches(str(name).lower(), misspelt, n=1, cutoff=0)[0]
    return shortened[0] if len(shortened) == 1 else None


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|\d+", name.lower())


def _begins(typed: str, meant: str) -> bool:
    return len(typed) > 3 and typed.isalpha() and meant.startswith(typed)


def _is_slip(typed: str, meant: str) -> bool:
    """Whether two words differ by no more than a slip of the hand: one letter, or two in a long word."""
    length = max(len(typed), len(meant))
    if typed[0] != meant[0] or typed.isdigit() or min(len(typed), len(meant)) < 3:
        return typed == meant
    if length == 3:  # Abbreviations, such as chd and ckd, are a letter apart.
        return sorted(typed) == sorted(meant)
    shared = sum(block.size for block in SequenceMatcher(None, typed, meant).get_matching_blocks())
    return length - shared <= (1 if length < 8 else 2)
