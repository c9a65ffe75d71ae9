"""Write catalogue.md from the registry: python docs/make_catalogue.py"""

from pathlib import Path

from genfam.registry.plugins import registry

INTRODUCTION = """\
# Catalogue

<!-- Written by docs/make_catalogue.py from the plugins' docstrings. -->

Import a name from `genfam.baselines` or `genfam.generators`, or use it in the text of `gf.family`.
Any generator applies to any baseline, and to any result of another generator. A parameter is
positive unless its domain is given. `genfam list` also shows the papers' models and other
packages' plugins, and [Writing a plugin](plugins.md) adds your own.
"""
SECTIONS = {
    "baseline": "F is the cdf, on x > 0 unless the row says otherwise.",
    "generator": "G is the cdf of what the generator is applied to, and g its density. H is\n"
    "the cdf of a second family; see [Combining families](combining.md).",
}
T_X = """\
## T-X generators

`gf.t_x(outer, link)` makes the generator R(W(G)) from any family with cdf R.

| Support of `outer` | `link` | W |
| --- | --- | --- |
| (0, inf) | `"cumulative_hazard"`, the default | -log(1 - G) |
| (0, inf) | `"odds"` | G/(1 - G) |
| The whole line | `"log_odds"` | log(G/(1 - G)) |
| (0, 1) | `"cdf"` | G |
"""


def row(entry):
    formula, notes = (" ".join(part.split()) for part in entry.value.__doc__.split("\n\n")[:2])
    parameters = ", ".join(
        name if str(domain) == "positive" else f"{name} ({domain})"
        for name, domain in entry.value.domains.items()
    )
    return f"| `{entry.name}` | {parameters} | {formula} | {notes} |"


def section(kind):
    entries = [entry for entry in registry().entries(kind) if entry.package == "genfam"]
    lines = [f"## {len(entries)} {kind}s", "", SECTIONS[kind], ""]
    lines += ["| Name | Parameters | Formula | Notes |", "| --- | --- | --- | --- |"]
    lines += map(row, sorted(entries, key=lambda entry: entry.name))
    return "\n".join(lines) + "\n"


def page():
    return "\n".join([INTRODUCTION, *map(section, SECTIONS), T_X])


if __name__ == "__main__":
    Path(__file__).with_name("catalogue.md").write_text(page(), encoding="utf-8")
