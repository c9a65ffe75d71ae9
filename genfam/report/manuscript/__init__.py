"""A paper's worth of formulas, tables and figures, from a family and some data.

Each section is a function that returns a `Part`, and needs nothing from the others. So they can
run in any process, and one that fails costs only itself.
"""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

import numpy as np

from genfam.api.distribution import Distribution
from genfam.api.family import Family
from genfam.arguments import as_list, positive_count
from genfam.data.schemes import Scheme
from genfam.errors import FitWarning, listing, warn
from genfam.execution import parallel
from genfam.io.record import finite
from genfam.io.writing import PathLike
from genfam.likelihood.estimators import METHODS, MethodName, method_named
from genfam.plots import canvas
from genfam.registry import definitions, text
from genfam.report.manuscript import document, inputs, members, referee, study
from genfam.report.manuscript.application import application
from genfam.report.manuscript.description import properties
from genfam.report.manuscript.folder import check_free, write
from genfam.report.manuscript.parts import Part
from genfam.report.manuscript.statement import definition
from genfam.report.manuscript.study import Censoring
from genfam.silence import silenced

SIZES = (50, 100, 200)
ESTIMATORS: tuple[MethodName, ...] = ("mle", "ls", "ad")
"""The product of spacings is not among them, since it can take longer than all these together."""
REPLICATES = 200
_Task = tuple[Any, ...]


def _made(section: Callable[..., Part], *arguments: Any) -> Part:
    """A section. What it would warn of is in its text.

    No definition is in force, since a worker has none and must give the same result.
    """
    with silenced(), np.errstate(all="ignore"), definitions.in_force([]):
        return section(*arguments)


def _designs(
    sizes: Sequence[int], methods: Sequence[str], censorings: Iterable[Censoring]
) -> Iterator[tuple[int, str, Censoring | None]]:
    yield from ((n, method, None) for n in sizes for method in methods)
    for censoring in censorings:
        if isinstance(censoring, Scheme):
            able = [method for method in methods if METHODS[method].serves(censoring)]
            yield from ((censoring.n, method, censoring) for method in able or ["mle"])
        else:
            yield from ((n, "mle", censoring) for n in sizes)


def _call(family: Family, names: Sequence[str], folder: PathLike, **options: Any) -> str:
    """The Python that makes the same paper, given the same samples."""
    lines = [f"gf.define({d.text!r}, {d.gives!r})" for d in family._model.definitions]
    given = "".join(f", {name}={value!r}" for name, value in options.items())
    call = f"gf.report.paper({str(family)!r}, data, {os.fspath(folder)!r}{given})"
    return "\n".join([*lines, f"# data holds {listing(map(repr, names))}", call])


def paper(
    family: Family | str,
    data: Any,
    folder: PathLike,
    *,
    rivals: Iterable[Family | str] | Family | str = (),
    censoring: Censoring | Iterable[Censoring] | None = None,
    bayes: bool = False,
    priors: Mapping[str, Any] | None = None,
    truth: Mapping[str, float] | None = None,
    sizes: Iterable[int] | int = SIZES,
    methods: Iterable[MethodName] | MethodName = ESTIMATORS,
    replicates: int = REPLICATES,
    rng: int = 0,
    executor: Executor | None = None,
    command: str | None = None,
) -> dict[str, Any]:
    """Write `paper.tex`, its figures and `results.json` for a family.

    The paper answers a referee's questions, and goes on to formulas, shapes, measures, a
    simulation study and an application to each data set. It needs matplotlib.

    Parameters
    ----------
    family
        A family, or its text.
    data
        A sample, a file's path or a bundled set's name; a list of them, or a dict by name; or None.
    folder
        Where to write. A file there is replaced only if this function wrote it, and it has not
        been edited since. Otherwise nothing is written.
    rivals
        Families to fit beside the sub-models and the usual rivals.
    censoring
        What to add to the simulation study: a scheme of `genfam.censoring`, an expected fraction
        of censored times, a distribution of censoring times, or a list of these.
    bayes, priors
        Whether to add a Bayesian fit to each application, and any priors, which imply it.
    truth
        The values at which to simulate. By default they are moderate and well determined.
    sizes, methods, replicates
        The sample sizes and the estimators of the study, and how many samples each gets.
    rng
        The seed of all random draws.
    executor
        Where to make the sections, such as a `ProcessPoolExecutor`. The result is the same.
    command
        What the paper should give as the way to remake it, in place of this call.

    Returns
    -------
    dict
        What `results.json` holds.

    Warns
    -----
    FitWarning
        If something could not be made. The paper says why in its place, as does `not_made`.

    Examples
    --------
    >>> import genfam as gf
    >>> mine = gf.define("mine(G, a) = 1 - (1 - G)^a")(gf.family("exponential"))
    >>> results = gf.report.paper(mine, None, "paper", sizes=30, replicates=20)
    >>> results["valid"], results["identified"], results["same_as"]
    (True, False, 'exponential')
    """
    canvas.load("figure")  # Like the checks that follow, it fails now and not after the work.
    family, sets = inputs.family_from(family), inputs.data_from(data)
    others = [text.family(rival) for rival in as_list(rivals)]
    lengths = list(dict.fromkeys(positive_count("Each size", n) for n in as_list(sizes)))
    estimators = list(dict.fromkeys(method_named(m).name for m in as_list(methods)))
    censorings = inputs.censorings_from(censoring, sets)
    replicates, seed = positive_count("replicates", replicates), positive_count("rng", rng, 0)
    family._model.check_names(priors or {})
    chosen: Distribution | None = family(**truth) if truth else None
    priors = dict(priors or {}) if bayes or priors else None
    place, numbers = Path(folder).expanduser(), range(1, len(sets) + 1)
    figures = ["density-shapes", "hazard-shapes", *(f"data-{i}" for i in numbers)]
    figures += [f"posterior-{i}" for i in numbers if priors is not None]
    check_free(place, ["paper.tex", "results.json", *(f"{name}.pdf" for name in figures)])

    simulation, cells, d = Part(), list[_Task](), None
    simulation.say(r"\section{Simulation study}")
    with simulation.attempt("the simulation study"), silenced(), np.errstate(all="ignore"):
        d = members.estimable(chosen or members.best_determined(family))
        designs = _designs(lengths, estimators, censorings)
        cells = [(study.cell, d, *design, replicates, seed) for design in designs]
    sections = referee.valid, referee.identified, referee.known, definition, properties
    tasks: list[_Task] = [(section, family) for section in sections]
    tasks += [(application, family, one, i, others, priors, seed) for i, one in enumerate(sets, 1)]
    made = list(parallel.run(_made, tasks + cells, executor, "Writing"))
    *answers, stated, measured = made[: len(sections)]
    applied = {one.name: part for one, part in zip(sets, made[len(sections) :], strict=False)}
    if d is not None:
        simulation.add(found := study.study(d, bool(chosen), made[len(tasks) :], replicates))
        simulation.results = found.results

    command = command or _call(
        family,
        list(applied),
        folder,
        rivals=[str(rival) for rival in others],
        censoring=censorings,
        bayes=priors is not None,
        priors=priors or None,
        truth=truth,
        sizes=lengths,
        methods=estimators,
        replicates=replicates,
        rng=seed,
    )
    verdicts = {name: part.results["verdict"] for name, part in applied.items()}
    opening, closing = document.opening(family, answers, verdicts), document.closing(command, seed)
    whole, results = Part(), dict[str, Any](family=str(family))
    for part in (opening, stated, measured, simulation, *applied.values(), closing):
        whole.add(part)
    for part in (opening, stated, measured, simulation, closing):
        results |= part.results
    results["applications"] = {name: part.results.pop("ranking") for name, part in applied.items()}
    results["details"] = {name: part.results for name, part in applied.items()}
    content = json.dumps(finite(results | {"not_made": whole.failures}), indent=2, allow_nan=False)
    texts = {"paper.tex": document.source(whole), "results.json": content + "\n"}
    write(place, whole.files | {name: words.encode() for name, words in texts.items()})
    if whole.failures:
        warn(f"The paper lacks {listing(whole.failures)}, and says why.", FitWarning)
    return dict(json.loads(content))
