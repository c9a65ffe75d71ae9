"""Restoring a saved fit."""

from __future__ import annotations

from typing import Any

import attrs
import numpy as np

from genfam.api.fit import Fit
from genfam.errors import DataError, FamilyError, FitWarning, FormulaError, warn
from genfam.io import record
from genfam.io.writing import PathLike
from genfam.likelihood.estimators import method_named
from genfam.model.steps import Definition
from genfam.registry import definitions, text
from genfam.status import NO_MAXIMUM
from genfam.timeseries.process import MinificationFit

_KINDS: dict[str, type[Fit]] = {Fit._kind: Fit, MinificationFit._kind: MinificationFit}


def load(path: PathLike) -> Fit:
    """The fit that `Fit.save` wrote. No code is run from the file, and nothing is refitted."""
    content = record.read(path)
    try:
        with definitions.in_force(Definition(**d) for d in content.get("definitions", ())):
            family = text.family(content["family"])
    except KeyError:
        raise DataError(f"{path} is damaged: it names no family.") from None
    except (TypeError, FormulaError) as error:
        raise DataError(f"{path} is damaged: its definitions cannot be read. {error}") from None
    except FamilyError as error:
        raise FamilyError(
            f"{path} needs a plugin that is missing here. Install it, or define it and call "
            f"gf.register. {error}"
        ) from None
    try:
        unfilled: Any = None
        fit = _KINDS[content["kind"]](
            family,
            record.sample_in(content),
            method_named(content["method"]).name,
            unfilled,
            **content["extras"],
        )
        fit = attrs.evolve(fit, estimate=record.estimate_in(content, fit._structure.names))
        family._model.checked(
            {name: fit.params[name] for name in family.parameters if fit.status not in NO_MAXIMUM}
        )
        now = fit._design.likelihood().reported(fit._estimate.values[None], np.zeros(1, dtype=int))[
            0
        ]
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
        raise DataError(
            f"{path} is damaged: {f'it lacks {error}' if isinstance(error, KeyError) else error}"
        ) from None
    if fit.status not in NO_MAXIMUM and not np.isclose(now, fit.loglik, rtol=1e-8, atol=1e-4):
        warn(
            f"{path} records a log-likelihood of {fit.loglik:.4f}, but its values now give "
            f"{now:.4f}. "
            "A plugin's formula, or the file, has changed since it was saved. Fit again.",
            FitWarning,
        )
    return fit
