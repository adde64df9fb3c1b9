"""The baseline: its cohorts and groups, and the tables as they are read along them."""
