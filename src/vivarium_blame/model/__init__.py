"""A configuration and its tables, as cohorts, scenarios and rates."""
