"""The proportional multistate life table and its closed-form blame, as pure functions on arrays. Internal.

Arrays are indexed by [year, cohort], after any other axes. Rates are per person-year.
"""
