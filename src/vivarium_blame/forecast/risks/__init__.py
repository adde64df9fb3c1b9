"""Risk factors: how exposure to each changes over time, and the relative risks that go with it."""
