"""Samples, and what they say without a model."""
