"""Mortality on reserved slots, for any Vivarium model."""
