"""The conformance kit on strangers' generators of several cdfs, and on defective ones."""

import pytest

import genfam as gf
from genfam.testing import check


@gf.generator()
def two_of_three(G, H, K):
    return G * H + G * K + H * K - 2 * G * H * K


@gf.generator(defective=True, mean=gf.positive, size=gf.positive)
def clustered_cure(G, mean, size):
    return 1 - (1 + mean * G / size) ** -size


@gf.generator(special_cases=[({"t": 0}, "maximum")], t=gf.interval(-1, 1))
def dependent(G, H, t):
    return G * H * (1 + t * (1 - G) * (1 - H))


@gf.generator(special_cases=[({"w": 0}, None)], w=gf.interval(0, 1, closed="both"))
def wrong_way_round(G, H, w):
    return w * G + (1 - w) * H


@gf.generator()
def undeclared(G, H):
    return (G + H) / 3


@gf.generator()
def falling(G, H):
    return G + H - 3 * G * H + 2 * (G * H) ** 2


@gf.generator(defective=True, a=gf.positive)
def overshoots(G, a):
    return a * G


@pytest.mark.slow
@pytest.mark.parametrize(
    "plugin",
    [two_of_three, clustered_cure, dependent, "cure @ mixture", "mixture(normal, exponential)"],
    ids=str,
)
def test_sound_ones_pass(plugin):
    report = check(plugin)
    assert report, report
    assert {r.name for r in report if r.status == "skipped"} <= {"special_cases", "fit"}


@pytest.mark.parametrize(
    ("plugin", "name", "reason"),
    [
        (undeclared, "limits", "tends to 0.666667 at the upper end"),
        (falling, "monotone", "falls as G rises, at G = 0.01, H = 0.99"),
        (overshoots, "limits", "at a=1.78"),
        (wrong_way_round, "special_cases", "logcdf("),
    ],
)
def test_a_fault_fails_at_a_point(plugin, name, reason):
    result = check(plugin, checks=name)[name]
    assert result.status == "failed"
    assert reason in result.detail


def test_two_of_three_alike_is_their_median():
    unit = gf.family("weibull")(2, 3)
    x = [1e-20, 2, 40]
    system, median = two_of_three(unit, unit, unit), unit.order_statistic(2, 3)
    assert system.logcdf(x) == pytest.approx(median.logcdf(x), rel=1e-11, abs=0)
    assert system.logsf(x) == pytest.approx(median.logsf(x), rel=1e-11, abs=0)
