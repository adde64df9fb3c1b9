"""Blame by disease: each engine's estimate, from a life table or from paired lives, and their comparison."""
