"""What can be computed from any model: moments, shape, information and reliability."""
