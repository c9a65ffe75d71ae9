"""The worst errors on the reference points far into both tails."""

import json
from pathlib import Path

import numpy as np

import genfam as gf

ROWS = json.loads((Path(__file__).parents[1] / "reference" / "tails.json").read_text())
P = np.array([1e-300, 1e-100, 1e-10, 0.3, 0.9])

if __name__ == "__main__":
    logs, quantiles = [], []
    for row in ROWS:
        d = gf.family(row["family"])(*row["values"])
        for name in ("logpdf", "logcdf", "logsf"):
            logs.append(abs(getattr(d, name)(row["x"]) - row[name]) / max(1, abs(row[name])))
        for x, log_tail in ((d.ppf(P), d.logcdf), (d.isf(P), d.logsf)):
            errors = np.abs(log_tail(x) - np.log(P)) / np.maximum(1, -np.log(P))
            quantiles.extend(errors[~((x < 1e-300) | (x > 1e300))])
    print(f"worst log: {np.max(logs):.1e}; worst log tail at a quantile: {np.max(quantiles):.1e}")
