import pytest

import genfam as gf
from genfam_papers.series import elbatal, jayakumar, series_rows, sherina


def verdicts(module, *sources):
    return [claim.row()["verdict"] for claim in module.CLAIMS if claim.source in sources]


@pytest.mark.slow
def test_rows():
    rows = series_rows("elmorshedy")
    assert list(rows[0]) == "paper source quantity form at verdict digits terms value truth".split()
    assert [(row["form"], row["verdict"]) for row in rows if row["source"] == "(11)"] == [
        ("printed", "undefined"),
        ("printed", "undefined"),
        ("printed", "disagrees"),
        ("corrected", "disagrees"),
    ]
    with pytest.raises(gf.FamilyError, match="nobody"):
        series_rows("nobody")


@pytest.mark.slow
def test_the_giw_moments_need_alpha_below_two():
    assert verdicts(jayakumar, "(27)") == ["agrees", "agrees", "diverges", "diverges"]


@pytest.mark.slow
def test_the_printed_renyi_entropy_is_off_by_a_factor_gamma():
    printed, unit, corrected = (c.row() for c in elbatal.CLAIMS if c.source == "(26)")
    assert [row["verdict"] for row in (printed, unit, corrected)] == [
        "disagrees",
        "agrees",
        "agrees",
    ]
    assert printed["truth"] / printed["value"] == pytest.approx(1.5)


@pytest.mark.slow
def test_the_quadruple_stress_strength_sum():
    assert verdicts(elbatal, "3.5") == ["agrees"]


@pytest.mark.slow
def test_the_mended_gnmw_moments_converge_only_without_lambda():
    assert verdicts(sherina, "5.3") == ["undefined", "agrees", "diverges"]
