"""What the plots of a regression draw, read back from their axes."""

import numpy as np
import pytest
from scipy import stats

import genfam as gf
from genfam.baselines import exponential, weibull

Figure = pytest.importorskip("matplotlib.figure").Figure
pytestmark = pytest.mark.filterwarnings("ignore::genfam.FitWarning")
TIME, EVENT = np.array([1.0, 2, 3, 4, 8, 12]), np.array([1, 1, 1, 1, 0, 1], dtype=bool)
ARM = ["a"] * 3 + ["b"] * 3


def drawn(fit, kind="survival", **options):
    return fit.plot(kind, Figure().add_subplot(), **options)


def line(ax, name):
    (found,) = (line for line in ax.lines if name in (line.get_label(), line.get_gid()))
    return found.get_xydata().T


@pytest.fixture(scope="module")
def arms():
    return exponential.regress(gf.Sample(TIME, EVENT), {"arm": ARM}, aft="arm")


def test_each_group_has_its_fitted_curve_and_its_kaplan_meier_curve(arms):
    ax = drawn(arms)
    x, y = line(ax, "arm = b")
    assert y == pytest.approx(np.exp(-x / 12))
    x, y = line(ax, "data: arm = b")
    assert np.interp([0.1, 3.9, 5, 11], x, y) == pytest.approx([1, 1, 2 / 3, 2 / 3])
    assert y[-1] == 0


def test_a_mixed_group_has_the_weighted_mean_of_its_curves():
    fit = exponential.regress(gf.Sample([2, 6, 1], weights=[3, 1, 1]), {"x": [0, 1, 0]}, aft="x")
    x, y = line(drawn(fit, by=["p", "p", "q"]), "group = p")
    assert y == pytest.approx(0.75 * np.exp(-x / 1.75) + 0.25 * np.exp(-x / 6))


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["right", "entry", "cutoff", "grouped"])
def test_the_right_model_follows_its_data_in_every_plot(kind):
    rng, n = np.random.default_rng(1), 8000
    z, other = rng.normal(size=n), rng.uniform(0, 3, n)
    t, cell = np.exp(z) * rng.weibull(2, n), 0.5
    seen = {"entry": t > 0.2 + other / 2, "cutoff": t < 1 + other}.get(kind, t > 0)
    z, other, t = z[seen], other[seen], t[seen]
    sample = {
        "right": lambda: gf.Sample(np.minimum(t, other), t < other),
        "entry": lambda: gf.Sample(t, entry=(0.2 + other / 2).clip(0.4).clip(max=t)),
        "cutoff": lambda: gf.Sample(t, cutoff=1 + other),
        "grouped": lambda: gf.Sample.intervals(t // cell * cell, t // cell * cell + cell),
    }[kind]()
    rows = t > 0.4 if kind == "entry" else t > 0
    fit = weibull.regress(sample[rows], {"z": z[rows]}, aft="z")
    ax, at = drawn(fit, by=["all"] * rows.sum()), [0.5, 1, 2]
    fitted, data = (np.interp(at, *line(ax, f"{part}group = all")) for part in ("", "data: "))
    assert fitted == pytest.approx(data, abs=0.025)
    for plot in ("residuals", "cox_snell"):
        x, y = line(drawn(fit, plot), "weibull")
        assert y[abs(x) < 1.5] == pytest.approx(x[abs(x) < 1.5], abs=0.08)


def test_cox_snell_residuals_stand_against_their_nelson_aalen_estimate(arms):
    # The residuals are 1/3, 1/2, 2/3 (censored), 1, 1 and 3/2, where rounding may split the tie.
    x, y = line(drawn(arms, "cox-snell"), "exponential")
    assert [*x[:2], x[-1]] == pytest.approx([1 / 3, 1 / 2, 3 / 2])
    assert [*y[:2], y[-1] - y[-2]] == pytest.approx([1 / 6, 1 / 6 + 1 / 5, 1])


def test_quantile_residuals_stand_against_normal_quantiles():
    fit = exponential.regress([1, 3, 4, 8], {"arm": list("aabb")}, ph="arm")
    x, y = line(drawn(fit, "residuals"), "exponential")
    assert x == pytest.approx(stats.norm.ppf([1 / 8, 3 / 8, 5 / 8, 7 / 8]))
    assert y == pytest.approx(stats.norm.isf(np.exp(-np.array([1 / 2, 2 / 3, 4 / 3, 3 / 2]))))


def test_the_units_of_a_weighted_censored_row_do_not_share_one_draw():
    sample = gf.Sample([1, 2, 3, 4], [1, 0, 1, 0], weights=[1, 40, 1, 40])
    fit = exponential.regress(sample, {"arm": list("aabb")}, aft="arm")
    assert len(line(drawn(fit, "qq"), "exponential")[0]) == 82


def test_coefficients_have_their_intervals(arms):
    ax = drawn(arms, "coefficients", level=0.9)
    reach = stats.norm.ppf(0.95) * np.sqrt(1 / 3 + 1 / 2)
    (segment,) = ax.collections[0].get_segments()
    assert segment[:, 0] == pytest.approx(np.log(6) + np.array([-reach, reach]), rel=1e-5)
    assert [label.get_text() for label in ax.get_yticklabels()] == ["aft:arm[b]"]


def test_a_level_without_failures_is_drawn_and_does_not_squeeze_the_rest():
    sample = gf.Sample([*TIME, 5, 7], [*EVENT, 0, 0])
    fit = exponential.regress(sample, {"arm": [*ARM, r"$\c$", r"$\c$"]}, aft="factor(arm, a)")
    ax = drawn(fit)
    x, y = line(ax, r"data: arm = $\c$")
    assert (x[0], x[-1], set(y)) == (0, 7, {1})
    ax.figure.draw_without_rendering()  # which fails if the level is taken for mathematics
    ax = drawn(fit, "coefficients")
    ax.figure.draw_without_rendering()
    assert ax.get_xlim()[1] < 5


def test_numbers_are_cut_in_thirds_and_groups_may_include_dropped_rows():
    dose = [np.nan, *range(1, 10)]
    times = [9, 1, 4, 2, 6, 3, 9, 5, 12, 8]
    fit = exponential.regress(times, {"dose": dose}, aft="dose", drop_missing=True)
    labels = drawn(fit).get_legend_handles_labels()[1]
    assert labels[:3] == ["dose = 1 to 3", "dose = 4 to 6", "dose = 7 to 9"]
    x, _ = line(drawn(fit, by=["p"] * 3 + ["q"] * 7), "data: group = p")
    assert x[-1] == 4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": "arms"}, "no column 'arms'. Did you mean 'arm'"),
        ({"by": [1, 2]}, "by has 2 values, but the fit has 6"),
        ({"by": [*ARM[1:], None]}, "lacks 1 of its values"),
        ({"kind": "density"}, "one of survival, residuals"),
    ],
)
def test_refusals(arms, options, message):
    with pytest.raises(gf.GenfamError, match=message):
        drawn(arms, **options)


def test_a_plot_of_one_law_points_to_the_regressions_own(arms):
    with pytest.raises(gf.GenfamError, match="a law for each row"):
        gf.plots.density(arms)
