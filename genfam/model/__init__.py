"""Parameters, probabilities, and how baselines and generators compose into a law."""
