"""Choosing simulants: in proportion, or focused on the people whose two lives differ."""
