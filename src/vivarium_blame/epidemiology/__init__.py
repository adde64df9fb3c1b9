"""Diseases, sources, effects and measures, each declared once for every engine, in pure NumPy.

Arrays are by [year, row], after any other axes. A row is any people who are alike, such as a cohort.
Rates are per person-year.
"""
