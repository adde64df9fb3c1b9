"""Death rates by cause: the equations that carry them forward from the base year."""
