"""Life tables, the population projection, and what health passes on to fertility and the economy."""
