"""The default families for data that can be negative."""

import json

import numpy as np
import pytest

import genfam as gf
from genfam.selection import comparison
from genfam.selection.comparison import default_families
from tests.fits import X
from tests.registry.test_hook_calls import registry_of


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::genfam.FitWarning")
def test_the_command_ranks_families_on_the_whole_line(run, tmp_path):
    values = np.random.default_rng(0).normal(size=60)
    np.savetxt(tmp_path / "signed.csv", values, header="x", comments="")
    rows = {row["family"]: row for row in json.loads(run("compare", "signed.csv", "--json").out)}
    assert list(rows["normal"]["params"].values()) == pytest.approx([values.mean(), values.std()])
    assert all(row["status"] != "failed" for row in rows.values())


def test_left_censoring_and_zeros_are_not_negative():
    usual = default_families(gf.Sample(X))
    assert default_families(gf.Sample.intervals([-np.inf, 1], [0.5, 2])) == usual
    assert default_families(gf.Sample([0, 1, 2])) == usual
    assert "normal" in default_families(gf.Sample.intervals([-np.inf, 1], [0, 2]))


def test_a_hook_with_no_argument_gives_those_of_its_families_that_suit(monkeypatch):
    @gf.hookimpl
    def genfam_defaults():
        return ["weibull", "logistic", "shifted(gamma)"]

    monkeypatch.setattr(comparison, "registry", lambda: registry_of([genfam_defaults]))
    assert default_families(gf.Sample(X)) == ["weibull", "logistic", "shifted(gamma)"]
    assert default_families(gf.Sample(X - 1)) == ["logistic", "shifted(gamma)"]
