"""The public classes, the registry of plugins, and the text form of a family."""
