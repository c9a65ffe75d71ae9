"""Posteriors: priors, the sampler, its diagnostics, and summaries of its draws."""
