"""Input draws: the distributions that a model declares, and the values that one draw takes."""
