"""Choosing among families: comparing, searching, and telling which are the same."""
