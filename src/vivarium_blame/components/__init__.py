"""The components and plugins that a model specification names."""

from vivarium_blame.components.mortality.reserved import (
    ReservedMortality,
    ReservedPopulation,
    ReservedScaledPopulation,
)
from vivarium_blame.components.observer.observer import BlameObserver
from vivarium_blame.components.tables.clock import CalendarClock
from vivarium_blame.components.tables.diseases import AcuteDisease, ChronicDisease
from vivarium_blame.components.tables.risk import ContinuousRisk, TableRisk
from vivarium_blame.components.tables.table_model import TableManager, TableModel

__all__ = [
    "AcuteDisease",
    "BlameObserver",
    "CalendarClock",
    "ChronicDisease",
    "ContinuousRisk",
    "ReservedMortality",
    "ReservedPopulation",
    "ReservedScaledPopulation",
    "TableManager",
    "TableModel",
    "TableRisk",
]
