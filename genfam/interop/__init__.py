"""SciPy's distributions as baselines, and ours as SciPy's."""
