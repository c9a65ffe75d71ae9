"""The named models of each paper, composed from the bundled baselines and generators."""

from genfam_papers.models import alabbasi, elbatal, elmorshedy, jayakumar, sherina

BY_PAPER = {
    "alabbasi": alabbasi.MODELS,
    "elbatal": elbatal.MODELS,
    "elmorshedy": elmorshedy.MODELS,
    "jayakumar": jayakumar.MODELS,
    "sherina": sherina.MODELS,
}
"""For each paper, its models by name, each with its cdf in words."""
