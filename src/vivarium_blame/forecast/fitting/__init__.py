"""Estimating the coefficients from many countries' history, and measuring the forecast's errors there."""
