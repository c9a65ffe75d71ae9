"""Work that takes many fits: simulation studies and the search for a model."""
