"""Recompute each log-likelihood in best_fits.json at its values, in mpmath and without genfam.

    PYTHONPATH=tests python tests/reference/confirm_best_fits.py

That shows each one to be reachable. It does not show that none is higher.
"""

import collections
import csv
import math
from pathlib import Path

import oracle
from reference.make_tails import from_pairs

DATA = Path(__file__).parents[2] / "plugins" / "genfam_datasets" / "data"
LAST_PLACE = 1e-5
"""The file has five decimals."""


def loglik(row):
    with (DATA / f"{row['data']}.csv").open(newline="") as file:
        counts = collections.Counter(
            (float(line["time"]), line.get("event", "1") == "1") for line in csv.DictReader(file)
        )
    return math.fsum(
        count * from_pairs(row["family"], row["values"], time)[0 if failed else 2]
        for (time, failed), count in counts.items()
    )


def main():
    rows, agreeing = oracle.reference("best_fits"), 0
    for row in rows:
        if abs((value := loglik(row)) - row["loglik"]) <= LAST_PLACE:
            agreeing += 1
        else:
            print(f"{row['family']} on {row['data']} has {value:.5f}, not {row['loglik']}")
    print(f"{agreeing} of {len(rows)} rows agree.")
    return int(agreeing < len(rows))


if __name__ == "__main__":
    raise SystemExit(main())
