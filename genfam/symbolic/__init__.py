"""Formulas as graphs: their derivatives, and their back ends in NumPy, mpmath, text and LaTeX."""
