"""Ages and age groups as people write them. A group's end is exclusive, and infinite if it is open."""

import re
from math import inf

import numpy as np

OPEN_GROUP_LAST_AGE = 110
OLDEST_AGE = 125

NUMBER = r"(\d{1,3})(?:[.,]0+)?"
MONTH = "jan|feb|mar|mär|mrz|apr|may|mai|jun|jul|aug|sep|oct|okt|nov|dec|dez"
DATE = re.compile(rf"{MONTH}|\d+[-/.]\d+[-/.]\d+|^\d+/\d+$|^\d{{5}}$|\d月")
OVER = "and over|and older|and above|or over|or older|or more|plus|\\+"


def parse_age(text: str) -> tuple[float, float]:
    """The start and end of ``40``, ``40-44``, ``40 to 44``, ``<1`` or ``85+``.

    Raises ``ValueError`` with the rest of a sentence that begins with the text.
    """
    plain = re.sub(r"years?( old)?|yrs?|aged?s?|^'", " ", text.lower())
    plain = " ".join(re.sub("[\u2010-\u2015\u2212]", "-", plain).split())
    if found := re.fullmatch(NUMBER, plain):
        start, end = float(found[1]), float(found[1]) + 1
    elif found := re.fullmatch(rf"{NUMBER} ?(?:-|to) ?{NUMBER}", plain):
        start, end = float(found[1]), float(found[2]) + 1
    elif found := re.fullmatch(rf"(?:<|under|less than) ?{NUMBER}", plain):
        start, end = 0, float(found[1])
    elif found := re.fullmatch(rf"{NUMBER} ?(?:{OVER})|(?:>=|≥) ?{NUMBER}", plain):
        start, end = float(found[1] or found[2]), inf
    elif DATE.search(plain):
        raise ValueError(
            "looks like an age group that a spreadsheet turned into a date. "
            "Type it again as '5 to 9', or use age_start and age_end."
        )
    else:
        raise ValueError("is not an age. Write whole years, as 40, 40-44, 40 to 44, <1 or 85+.")
    if end <= start:
        raise ValueError("ends before it starts. Write the younger age first.")
    if start > OLDEST_AGE or OLDEST_AGE + 1 < end < inf:
        raise ValueError(f"is past the oldest age, {OLDEST_AGE}. Correct it, or write an open group, as 85+.")
    return start, end


def open_ends(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """The ends of age groups, infinite where blank or where Vivarium and GBD close an open one at 125."""
    return np.where(np.isnan(end) | ((end >= OLDEST_AGE) & (start <= OPEN_GROUP_LAST_AGE)), inf, end)
