"""The microsimulation's mathematics, as pure functions on arrays: randomness, slots and sampling."""
