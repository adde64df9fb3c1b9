"""Sizes well above real use, past which we refuse before any memory is taken."""

from vivarium_blame.errors import BlameError

CAUSES = 500
GROUPS = 100
YEARS = 200
SIMULANTS = 10_000_000
SIMULANT_CAUSES = 400_000_000
LIFE_TABLE_CELLS = 12_000_000
RATE_CELLS = 20_000_000
JOBS = 1_000_000
BLAME_ROWS = 1_000_000_000
EXPOSURE_STATES = 2_000
STRATA = 20_000
CURVE_POINTS = 1_000
TABLE_BYTES = 250_000_000
TABLE_CELLS = 25_000_000
TABLE_COLUMNS = 5_000
ARTIFACT_VALUES = 50_000_000
YAML_BYTES = 1_000_000
YAML_VALUES = 200_000
YAML_DEPTH = 50


def check_limit(count: int, limit: int, what: str, hint: str) -> None:
    if count > limit:
        raise BlameError(f"{count:,} {what} is past the limit of {limit:,}. {hint}")
