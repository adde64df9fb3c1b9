"""Help in wording what users are told."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import TypeVar

T = TypeVar("T")


def attributed(said: Mapping[T, Iterable[str]], naming: Callable[[list[T]], str]) -> list[str]:
    """Each sentence once, after the name of the subjects that it is about, unless it is about all."""
    subjects = defaultdict(list)
    for subject, sentences in said.items():
        for sentence in dict.fromkeys(sentences):
            subjects[sentence].append(subject)
    return [text if len(some) == len(said) else f"{naming(some)}: {text}" for text, some in subjects.items()]
