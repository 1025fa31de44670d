"""What is summed along a run: rows, correlations, counts and moments."""
