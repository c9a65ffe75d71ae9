"""The file format of a saved fit: strict JSON that holds only data."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from genfam.data.sample import Sample
from genfam.errors import DataError
from genfam.inference.estimate import Estimate, Optimum
from genfam.io.writing import PathLike, write_atomically
from genfam.model.steps import Definition
from genfam.status import STATUSES
from genfam.symbolic.expr import Array

FORMAT = "genfam-fit"
VERSION = 2
"""The newest format. Format 2 adds `definitions`; a fit without any is written in format 1."""


def finite(value: Any) -> Any:
    """Plain data for strict JSON: None stands for each number that is not finite."""
    if isinstance(value, (np.ndarray, np.generic)):
        return (
            value.tolist()
            if value.dtype.kind == "f" and np.isfinite(value).all()
            else finite(value.tolist())
        )
    if isinstance(value, Mapping):
        return {key: finite(item) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _floats(items: Any, none: float = math.nan) -> Array:
    array = np.array(items, dtype=float)
    return np.where(np.isnan(array), none, array)


def write(
    path: PathLike,
    kind: str,
    results: Mapping[str, Any],
    formula: str,
    sample: Sample,
    estimate: Estimate,
    extras: Mapping[str, Any],
    definitions: Sequence[Definition],
) -> None:
    """Save a fit. In the sample, null is the infinity that its column allows."""
    upper = None if np.array_equal(sample.lower, sample.upper) else sample.upper
    content = {
        "format": FORMAT,
        "version": 2 if definitions else 1,
        "kind": kind,
        **results,
        "formula": formula,
        **({"definitions": [d._asdict() for d in definitions]} if definitions else {}),
        "covariance_root": estimate.root,
        "optima": [attrs.asdict(optimum) for optimum in estimate.optima],
        "extras": extras,
        "sample": {
            "lower": sample.lower,
            "upper": upper,
            "entry": sample.entry,
            "weights": sample.weights,
        },
    }
    lines = (
        f" {json.dumps(key)}: {json.dumps(value, allow_nan=False)}"
        for key, value in finite(content).items()
    )
    write_atomically(path, "{\n" + ",\n".join(lines) + "\n}\n")


def read(path: PathLike) -> dict[str, Any]:
    """The content of a saved fit, once its format and version are known to be ours."""
    try:
        content = json.loads(Path(os.path.expanduser(path)).read_bytes())
    except (ValueError, RecursionError) as error:
        raise DataError(f"{path} is not a saved fit: it is not valid JSON ({error}).") from None
    if (
        not isinstance(content, dict)
        or content.get("format") != FORMAT
        or type(content.get("version")) is not int
    ):
        raise DataError(f"{path} is not a saved fit. Make one with fit.save(path) or --save.")
    if content["version"] > VERSION:
        raise DataError(
            f"{path} has format version {content['version']}, which is newer than this genfam "
            f"reads ({VERSION}). Upgrade genfam."
        )
    return content


def sample_in(content: Mapping[str, Any]) -> Sample:
    """The sample of a saved fit."""
    columns = content["sample"]
    entry = None if columns["entry"] is None else _floats(columns["entry"], -math.inf)
    if columns["upper"] is None:
        return Sample(columns["lower"], None, entry, columns["weights"])
    return Sample.intervals(
        _floats(columns["lower"], -math.inf),
        _floats(columns["upper"], math.inf),
        entry,
        columns["weights"],
    )


def estimate_in(content: Mapping[str, Any], names: tuple[str, ...]) -> Estimate:
    """The results of a saved fit, whose parameters must have these names."""
    if set(content["params"]) != set(names) or content["status"] not in STATUSES:
        raise ValueError(f"its status or its parameters are not those of {content['family']}")

    def ordered(by_name: Mapping[str, Any]) -> Array:
        return _floats([by_name[name] for name in names])

    optima = (
        Optimum(
            dict(zip(names, ordered(o["params"]).tolist(), strict=True)),
            float(_floats(o["loglik"], -math.inf)),
            str(o["status"]),
        )
        for o in content["optima"]
    )
    return Estimate(
        ordered(content["params"]),
        ordered(content["se"]),
        _floats(content["covariance_root"]).reshape(len(names), len(names)),
        float(_floats(content["loglik"], -math.inf)),
        int(content["n_params"]),
        content["status"],
        tuple(map(str, content["notes"])),
        tuple(optima),
    )
