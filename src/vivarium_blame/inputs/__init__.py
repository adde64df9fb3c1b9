"""The input tables: what each must hold, their artifact, and importers of other layouts."""
