"""Simulation studies, and the fit of a strength and a stress."""
