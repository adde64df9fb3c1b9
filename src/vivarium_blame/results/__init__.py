"""From the jobs' blame to results: sums over draws, economics and the report."""
