"""Plugins and definitions by name, and the text form of a family."""
