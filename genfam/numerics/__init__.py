"""Formulas as graphs, their back ends, and the numerical devices that they use."""
