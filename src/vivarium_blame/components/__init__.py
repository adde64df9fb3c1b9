"""The components and plugins that a model specification names."""

from vivarium_blame.components.clock import CalendarClock
from vivarium_blame.components.mortality import ReservedMortality, ReservedPopulation
from vivarium_blame.components.observer import BlameObserver
from vivarium_blame.components.table_model import TableManager, TableModel

__all__ = [
    "BlameObserver",
    "CalendarClock",
    "ReservedMortality",
    "ReservedPopulation",
    "TableManager",
    "TableModel",
]
