"""Restoring a saved fit."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from genfam.api.family import Family
from genfam.api.fit import Fit
from genfam.api.posterior import Posterior
from genfam.api.regression import RegressionFit
from genfam.api.result import Result
from genfam.errors import DataError, FamilyError, FormulaError
from genfam.io import record
from genfam.io.writing import PathLike
from genfam.model.steps import Definition
from genfam.registry import definitions, text
from genfam.studies.competing_risks import CompetingRisksFit
from genfam.studies.stress_strength import StressStrengthFit
from genfam.timeseries.process import MinificationFit

_RESULTS = {
    result._problem_type.kind: result
    for result in (Fit, CompetingRisksFit, MinificationFit, RegressionFit, StressStrengthFit)
}


def _family(path: PathLike, content: Mapping[str, Any]) -> Family:
    try:
        with definitions.in_force(Definition(**d) for d in content.get("definitions", ())):
            return text.family(content["family"])
    except KeyError:
        raise DataError(f"{path} is damaged: it names no family.") from None
    except (TypeError, FormulaError) as error:
        raise DataError(f"{path} is damaged: its definitions cannot be read. {error}") from None
    except FamilyError as error:
        raise FamilyError(
            f"{path} needs a plugin that is missing here. Install it, or define it and call "
            f"gf.register. {error}"
        ) from None


def load(path: PathLike) -> Result | Posterior:
    """Open a saved fit. No code is run from the file, and nothing is refitted.

    Parameters
    ----------
    path
        A file that `save` wrote, in this release or any earlier one.

    Returns
    -------
    Result or Posterior
        A `Fit`, or whichever kind of result was saved.
    """
    content = record.read(path)
    if not isinstance(kind := content.get("kind"), str):
        raise DataError(f"{path} is damaged: it does not say what kind of fit it holds.")
    if is_posterior := kind == Posterior._kind:
        kind = str(content.get("of"))
    if kind not in _RESULTS:
        raise DataError(
            f"{path} holds a kind of fit, {kind!r:.60}, that this genfam does not know. To open "
            f"it, "
            "upgrade genfam."
        )
    family = _family(path, content)
    try:
        if is_posterior:
            return Posterior._restored(family, _RESULTS[kind]._problem_type, content)
        return _RESULTS[kind]._restored(family, content, str(path))
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError, IndexError) as error:
        reason = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise DataError(f"{path} is damaged: {reason}") from None
