"""Blame an intervention's averted deaths, HALYs and costs on diseases."""
