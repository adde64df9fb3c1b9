"""The stratified life table: what the microsimulation would give with endless simulants.

The people of a row are split into strata by their values of every source, and diseases are taken as
independent within a stratum. Arrays end in one axis for each way of splitting, and then in the rows.
"""
