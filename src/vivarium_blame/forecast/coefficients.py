"""Coefficients: the fitted numbers that the paper does not print, and their file."""

import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, Final, Literal

import numpy as np
from pydantic import ConfigDict, PlainSerializer, PlainValidator

from vivarium_blame.errors import BlameError
from vivarium_blame.forecast.axes import AGES, BANDS, CAUSES, CHRONIC, INFECTIONS, REGRESSED, SEXES, Array
from vivarium_blame.forecast.settings import Percent
from vivarium_blame.io.files import write_text
from vivarium_blame.io.schema import NonNegative, Section, parse

FORMAT_VERSION: Final = 2
SHIPPED = Path(__file__).with_name("coefficients.json")
TERMS = ("intercept", "log_income", "log_income_squared", "log_schooling", "time", "log_smoking_impact")
LEVELS = (80, 95)
"""The prediction intervals' coverage, in percent."""
INCOME_GROUPS = (0, 25_000)
"""Lower bounds of the groups of countries whose errors are measured apart."""
AXIS_LABELS: dict[str, Sequence[Any]] = {
    "sex": SEXES,
    "band": BANDS.tolist(),
    "age": AGES.tolist(),
    "cluster": REGRESSED,
    "term": TERMS,
    "infection": INFECTIONS,
    "chronic": CHRONIC,
    "cause": CAUSES,
    "income_group": INCOME_GROUPS,
    "level": LEVELS,
    "band_or_all": [*BANDS.tolist(), "all"],
    "cause_or_all": [*CAUSES, "all_causes"],
}
AXES_OF_FORMAT = {1: list(AXIS_LABELS)[:7], 2: list(AXIS_LABELS)}
NOTICE = (
    "For non-commercial use only: these trends were forecast with coefficients fitted to IHME's "
    "Global Burden of Disease Study 2017."
)


def _indexed(*axes: str) -> PlainValidator:
    """A check that an array is finite, and has these axes."""

    def check(given: Any) -> Array:
        shape = tuple(len(AXIS_LABELS[axis]) for axis in axes)
        try:
            values = np.array(given, dtype=float)
        except (TypeError, ValueError):
            values = np.array(np.nan)
        if values.shape != shape or not np.isfinite(values).all():
            raise ValueError(f"give finite numbers in the shape {shape}, by {', '.join(axes)}.")
        return values

    return PlainValidator(check)


StoredArray = Annotated[Array, PlainSerializer(lambda values: values.tolist())]


class Fitted(Section):
    """A set of fitted numbers, some of which are arrays."""

    model_config = ConfigDict(arbitrary_types_allowed=True)


class Regressions(Fitted):
    """The regressions of log deaths per 100,000 in one income group, and the ranges of their data."""

    terms: Annotated[StoredArray, _indexed("sex", "band", "cluster", "term")]
    income_range: tuple[NonNegative, NonNegative]
    schooling_range: tuple[NonNegative, NonNegative]


class SmokingImpact(Fitted):
    """A regression of lung cancer deaths per 100,000 on the percentage who smoked 25 years before."""

    elasticity: Annotated[StoredArray, _indexed("sex", "band")]
    intercept: Annotated[StoredArray, _indexed("sex", "band")]
    slope: Annotated[StoredArray, _indexed("sex", "band")]


class HivGains(Fitted):
    """Yearly progress against HIV: in preventing infection, and in keeping the infected alive."""

    control_gain_pct: Percent
    treatment_gain_pct: Percent
    recent_treatment_gain_pct: Percent | None = None


class ErrorBounds(Fitted):
    """The errors after one year that each level's share of the back-test stayed within, as log ratios."""

    rates: Annotated[StoredArray, _indexed("income_group", "level", "band_or_all", "cause_or_all")]
    life_expectancy: Annotated[StoredArray, _indexed("income_group", "level")]
    """The errors in life expectancy: in years, divided by life disparity."""


class Typical(Fitted):
    """A straight line through countries against log income: the level to expect at an income."""

    intercept: float
    slope: float
    standard_error: NonNegative

    def at(self, income: Array) -> Array:
        """The typical level at an income in dollars a head."""
        return self.intercept + self.slope * np.log(income)


class Provenance(Fitted):
    """Where a set of coefficients came from, and on what terms it may be used."""

    source: str
    package_version: str
    years: tuple[int, ...]
    countries: int
    remarks: tuple[str, ...]


class Coefficients(Fitted):
    """Everything that ``forecast-fit`` estimates. A part that the data could not give is None."""

    format_version: Literal[1, 2]
    provenance: Provenance
    low_income: Regressions
    high_income: Regressions
    infection_elasticity: Annotated[StoredArray, _indexed("sex", "band", "infection")]
    smoking_impact: SmokingImpact | None
    hiv: HivGains | None
    least_growth_with_age: Annotated[StoredArray, _indexed("sex", "age", "chronic")] | None
    standard_life_expectancy: Annotated[StoredArray, _indexed("age")]
    typical: dict[str, Typical]
    common_trend: Annotated[StoredArray, _indexed("sex", "band", "cause")] | None = None
    """The median country's recent yearly change in log death rates."""
    least_decline: Annotated[StoredArray, _indexed("sex", "age")] | None = None
    """The median rich country's yearly fall in log all-cause mortality."""
    errors: ErrorBounds | None = None

    @property
    def notice(self) -> str:
        """The terms of use, or else the source, that goes with any trends made from these coefficients."""
        if self.provenance.source == read_coefficients().provenance.source:
            return NOTICE
        return f"The source of the forecast's coefficients: {self.provenance.source}"


def read_coefficients(path: Path | None = None) -> Coefficients:
    """Read a file of coefficients, by default the shipped one."""
    path = path or SHIPPED
    stored = read_versioned(path, FORMAT_VERSION, "coefficients written by forecast-fit")
    axes = {name: list(AXIS_LABELS[name]) for name in AXES_OF_FORMAT[stored["format_version"]]}
    if stored.pop("axes", None) != axes:
        raise BlameError(
            f"{path}: 'axes' has been changed or removed. Restore it, or run forecast-fit again."
        )
    return parse(Coefficients, stored, file=path)


def check_new(path: Path) -> None:
    if path.exists() or path.is_symlink():
        raise BlameError(f"{path} already exists. Remove it, or name a new file with -o.")


def write_coefficients(path: Path, coefficients: Coefficients) -> None:
    """Write coefficients to a new file, whole or not at all."""
    check_new(path)
    stored = coefficients.model_dump() | {"format_version": FORMAT_VERSION, "axes": AXIS_LABELS}
    text = json.dumps(stored, indent=1, ensure_ascii=False)
    one_row_a_line = re.sub(r"\[\n[-+\d.,e\s]+\]", lambda row: json.dumps(json.loads(row[0])), text)
    write_text(path, one_row_a_line + "\n")


def read_versioned(path: Path, version: int, description: str) -> dict[str, Any]:
    """Read a JSON file of ours. One that is something else, or of a later format, is refused."""
    try:
        stored = json.loads(path.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError, RecursionError) as error:
        raise BlameError(f"{path} cannot be read as {description}: {error}") from None
    if not isinstance(stored, dict) or "format_version" not in stored:
        raise BlameError(f"{path} does not hold {description}.")
    if stored["format_version"] not in range(1, version + 1):
        raise BlameError(
            f"{path} has format version {stored['format_version']}, and this release reads up to {version}. "
            "Upgrade vivarium_blame, or make the file again."
        )
    return stored
