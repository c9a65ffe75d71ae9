"""The file format of a saved fit: strict JSON that holds only data."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from genfam.data.sample import Sample
from genfam.data.schemes import MAKERS
from genfam.errors import DataError
from genfam.io.writing import PathLike, write_atomically
from genfam.symbolic.expr import Array

FORMAT = "genfam-fit"
VERSION = 2
"""The newest format. A fit is written in the oldest that can hold it, for older releases to
read.
"""


def finite(value: Any) -> Any:
    """Plain data for strict JSON: None stands for each number that is not finite."""
    if isinstance(value, (np.ndarray, np.generic)):
        is_plain = value.dtype.kind == "f" and np.isfinite(value).all()
        return value.tolist() if is_plain else finite(value.tolist())
    if isinstance(value, Mapping):
        return {key: finite(item) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def floats(items: Any, none: float = math.nan) -> Array:
    """The inverse of `finite`, given what None stands for."""
    array = np.array(items, dtype=float)
    return np.where(np.isnan(array), none, array)


def write(path: PathLike, kind: str, version: int, fields: Mapping[str, Any]) -> None:
    """Save a result, one field a line."""
    content = finite({"format": FORMAT, "version": version, "kind": kind, **fields})
    lines = (f" {json.dumps(k)}: {json.dumps(v, allow_nan=False)}" for k, v in content.items())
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


def of_sample(sample: Sample) -> dict[str, Any]:
    """A sample's columns. In each, null is the infinity that the column allows."""
    upper = None if np.array_equal(sample.lower, sample.upper) else sample.upper
    fields: dict[str, Any] = {"lower": sample.lower, "upper": upper}
    fields |= {"entry": sample.entry, "weights": sample.weights}
    if sample.cutoff is not None:
        fields["cutoff"] = sample.cutoff
    if sample.scheme:
        name, arguments = sample.scheme._call()
        fields["scheme"] = {"kind": name, **arguments}
    return fields


def version_for(sample: Sample) -> int:
    """The oldest format that holds the sample. A reader of format 1 would pass over a cutoff."""
    return 1 if sample.cutoff is None and sample.scheme is None else 2


def to_sample(columns: Mapping[str, Any]) -> Sample:
    """The inverse of `of_sample`."""
    entry = None if columns["entry"] is None else floats(columns["entry"], -math.inf)
    cutoff = floats(columns["cutoff"], math.inf) if "cutoff" in columns else None
    if columns["upper"] is None:
        sample = Sample(columns["lower"], None, entry, columns["weights"], cutoff=cutoff)
    else:
        lower, upper = floats(columns["lower"], -math.inf), floats(columns["upper"], math.inf)
        sample = Sample.intervals(lower, upper, entry, columns["weights"], cutoff=cutoff)
    if "scheme" not in columns:
        return sample
    arguments = dict(columns["scheme"])
    return MAKERS[arguments.pop("kind")](**arguments).sample(sample)
