"""The two life tables, classical and stratified, as pure functions on arrays.

Arrays are by [year, row], after any other axes. Rates are per person-year.
"""
