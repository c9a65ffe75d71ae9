"""Samples, objectives, the optimiser, diagnosis and intervals."""
