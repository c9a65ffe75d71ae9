"""A referee's questions of the formula alone: is it valid, is it identified, and is it known?"""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Iterator

import numpy as np

from genfam import testing
from genfam.api.distribution import Distribution
from genfam.api.family import Family
from genfam.errors import GenfamError, ParameterError, listing
from genfam.likelihood.redundancy import redundancy
from genfam.likelihood.structure import Structure
from genfam.model.parameters import real
from genfam.model.steps import Density
from genfam.model.trials import trials_of
from genfam.report.manuscript.members import members
from genfam.report.manuscript.parts import Part, code, name, settings, text
from genfam.selection.known import known_as
from genfam.testing.subject import Subject

_MILD_TRIALS = 20
"""Only so many of the first trials are so moderate that an integral cannot merely overflow."""
_SAME_CDF = 1e-10


def _faults(family: Family) -> Iterator[str]:
    """Evidence that the formula is no cdf, for some values in the declared domains."""
    model = family._model
    try:
        model.check_constraints({})
    except GenfamError as error:
        yield str(error)
        return
    # The check of monotony is slow, and only describes what the family's own scan has found.
    checks = ["limits", *["monotone"] * bool(Subject(family, None).invalid)]
    checks += ["density"] * isinstance(model.layers[0].step, Density)
    for failure in testing.check(family, checks=checks).failures:
        yield f"{failure.detail[0].upper()}{failure.detail[1:].removesuffix('.')}."
    mild = trials_of(model.free)[np.arange(min(_MILD_TRIALS, len(trials_of(model.free).values)))]
    for c in model.law.replace(model.constants).constraints:
        if c.domain == real and (rows := mild.values[~np.isfinite(mild.run(c.value))]).size:
            values = (f"{n} = {v:.4g}" for n, v in zip(model.names, rows[0], strict=True))
            yield f"{c.failure} at {listing(values)}."


def valid(family: Family) -> Part:
    """Whether it is a cdf on its whole domain."""
    part = Part(results={"valid": None})
    with part.attempt("the check of the cdf"):
        fault = next(_faults(family), None)
        part.results = {"valid": fault is None, "fault": fault}
        if fault:
            part.say(r"\textbf{No.}", text(fault))
            with contextlib.suppress(GenfamError):
                example = settings(members(family)[0].params)
                part.say(
                    f"It is a cdf for other values, such as {example}.",
                    "Everything below keeps to the values for which it is one.",
                )
            return part
        law, count = family._model.law, len(trials_of(family._model.free).values)
        part.say(
            r"\textbf{Yes.}",
            "It never falls, and it runs from 0 to",
            "1." if law.limit is None else "a limit below 1: the rest of the mass is at infinity.",
            f"This is a numerical check at {count} sets of values, out to the ends of the domains,",
            "and no proof.",
        )
        if conditions := [c for c in law.constraints if c.is_declared and c.domain != real]:
            part.say(
                f"It takes as given the {len(conditions)} condition(s) that the family states."
            )
    return part


def _symmetries(d: Distribution) -> Iterator[str]:
    """Changes of sign and exchanges that leave the law as it is, which derivatives cannot show."""
    values, x = d.params, d.ppf(np.linspace(0.05, 0.95, 9) * d.cdf(np.inf))
    changes = {f"the sign of {name(n)}": {n: -v} for n, v in values.items()} | {
        f"an exchange of {name(a)} and {name(b)}": {a: values[b], b: values[a]}
        for a, b in itertools.combinations(values, 2)
    }
    for words, change in changes.items():
        with contextlib.suppress(ParameterError):
            if np.abs(d.family(**values | change).cdf(x) - d.cdf(x)).max() < _SAME_CDF:
                yield words


def identified(family: Family) -> Part:
    """Whether different values of the parameters give different laws."""
    part = Part(results={"identified": None})
    with part.attempt("the check of the parameters"):
        found, k = redundancy(family._model), len(family.parameters)
        if found.names:
            how = "act only together" if len(found.names) > 1 else "has no effect"
            part.say(
                rf"\textbf{{No.}} {listing(map(name, found.names))} {how}, whatever the data, so",
                f"the {k} parameters amount to {found.rank}.",
                f"Holding {listing(map(name, found.spare))} fixed removes the redundancy.",
            )
        elif symmetries := list(_symmetries(members(family)[0])):
            part.say(
                rf"\textbf{{Only up to}} {listing(symmetries)}, which leaves the law as it is.",
                "A restriction of the domain would remove that.",
            )
        else:
            part.say(
                r"\textbf{Yes,} locally: the derivatives of the cdf by its parameters are linearly",
                "independent at typical values.",
                "Equal components may change places."
                * bool(Structure.of(family._model).components),
            )
        part.results = {
            "identified": not found.names and not symmetries,
            "identified_parameters": found.rank,
            "redundant": list(found.names),
        }
    return part


def known(family: Family) -> Part:
    """Whether the catalogue has it under another name."""
    part = Part(results={"same_as": None})
    with part.attempt("the search of the catalogue"):
        found = known_as(members(family)[0])
        same, within = (str(f) if f else None for f in (found.same_as, found.within))
        part.results = {"same_as": same, "special_case_of": within}
        scope = "A match is numerical: the quantiles agree to nine digits along paths of values."
        if same:
            part.say(rf"\textbf{{Yes.}} It has the same members as {code(same)}.", scope)
        elif within:
            part.say(rf"\textbf{{It is a special case}} of {code(within)}.", scope)
        elif not found.tried and not found.is_listed:
            part.say(r"\textbf{Not checked:} the search covers no law with mass at infinity.")
        elif found.is_listed:
            part.say(
                r"\textbf{It is in the catalogue} under this name, and no plainer one was found."
            )
        else:
            part.say(
                rf"\textbf{{No match was found}} among {found.tried} baselines and compositions",
                "from the installed catalogue. That is no search of the literature.",
            )
    return part
