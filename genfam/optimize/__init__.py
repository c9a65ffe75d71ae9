"""Finding and judging the maxima of an objective."""
