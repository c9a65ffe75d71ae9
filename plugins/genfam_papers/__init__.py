"""The models of five papers, in each paper's own parameters."""

import genfam as gf


@gf.hookimpl
def genfam_models() -> list[gf.Family]:
    """Every one of them."""
    return []
