"""Blame by disease: in the life table, from paired lives, and the comparison of the two."""
