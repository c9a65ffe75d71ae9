"""From a problem to estimates, intervals and tests."""
