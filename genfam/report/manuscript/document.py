"""What stands around the sections: the preamble, the answers that open it, and how to remake it."""

from __future__ import annotations

import importlib.metadata
import platform
from collections.abc import Mapping, Sequence
from typing import Any

import genfam
from genfam.api.family import Family
from genfam.report.manuscript.members import baseline_of
from genfam.report.manuscript.parts import Part, code, text

_PREAMBLE = r"""\documentclass{article}
\usepackage[a4paper,textwidth=16cm,textheight=24cm]{geometry}
\usepackage{amsmath,amssymb,array,booktabs,float,graphicx,longtable}
\newcolumntype{L}[1]{>{\raggedright\arraybackslash}p{#1}}
\setlength{\LTcapwidth}{\textwidth}
\setlength{\parindent}{0pt}
\setlength{\parskip}{4pt}
\setlength{\emergencystretch}{8em}
\allowdisplaybreaks
\raggedbottom
\begin{document}
"""
_QUESTIONS = (
    "Is it a cdf on its whole domain?",
    "Are its parameters identified?",
    "Is it a known family under a new name?",
)
_COLUMNS = {
    "extra_parameters": "extra k",
    "loglik_gain": "log-likelihood",
    "aic_gain": "AIC",
    "bic_gain": "BIC",
    "pvalue": "p",
}


def _answer(verdict: Mapping[str, Any]) -> str:
    if verdict["beats"] is None:
        return "Unknown: a fit has no maximum."
    words = "No" if not verdict["beats"] else "Yes" if verdict["bic_gain"] > 0 else "By AIC alone"
    if verdict["limit"]:
        return f"{words}. It tends to {verdict['limit']}."
    return f"{words}." if verdict["status"] == "converged" else f"{words} ({verdict['status']})."


def opening(family: Family, answers: Sequence[Part], verdicts: Mapping[str, Any]) -> Part:
    """The title, and the answers to a referee's four questions."""
    part = Part()
    part.say(rf"\begin{{center}}\Large The family {code(family)}\end{{center}}")
    for definition in family._model.definitions:
        part.say(rf"\begin{{center}}\small{code(definition.text)}\end{{center}}")
    part.say(r"\section{A referee's questions}")
    for question, answer in zip(_QUESTIONS, answers, strict=True):
        part.say(rf"\subsection*{{{question}}}")
        part.add(answer)
        part.results |= answer.results
    part.say(r"\subsection*{Does it beat its own baseline?}")
    baseline = baseline_of(family)
    part.results["baseline"] = str(baseline) if baseline else None
    part.results["beats_baseline"] = {name: v["beats"] for name, v in verdicts.items()}
    if baseline is None:
        part.say("It is itself a baseline. Each application compares it with other families.")
    elif not verdicts:
        part.say("No data were given.")
    else:
        part.table(
            f"The gains over the baseline, {code(baseline)}.",
            ("Data", *_COLUMNS.values(), "Beats it?"),
            [(name, *map(v.get, _COLUMNS), _answer(v)) for name, v in verdicts.items()],
            dict.fromkeys(["log-likelihood", "AIC", "BIC"], ".2f") | {"p": ".3g"},
            [
                "A positive gain favours the family. AIC and BIC charge for the extra k identified",
                "parameters. The p-value is the likelihood-ratio test's, given where the baseline",
                "lies in the interior of the family.",
            ],
        )
    return part


def closing(command: str, seed: int) -> Part:
    """The command and the versions that remake the paper."""
    versions = {"genfam": genfam.__version__, "python": platform.python_version()}
    versions |= {
        n: importlib.metadata.version(n) for n in ("numpy", "scipy", "mpmath", "matplotlib")
    }
    part = Part(results={"command": command, "seed": seed, "versions": versions})
    part.say(r"\section{How to remake this}")
    for line in command.splitlines():
        part.say(rf"{{\small\raggedright {code(line)}\par}}")
    part.say(
        text(
            f"Versions: {', '.join(f'{n} {v}' for n, v in versions.items())}. The seed is {seed}."
        ),
        f"{code('results.json')} has the results with all their digits.",
    )
    return part


def source(whole: Part) -> str:
    """The LaTeX file."""
    return _PREAMBLE + "\n".join(whole.lines) + "\n\\end{document}\n"
