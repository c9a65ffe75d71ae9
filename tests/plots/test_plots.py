"""What the plots draw, read back from their axes."""

import io
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import genfam as gf
from genfam import plots
from genfam.baselines import exponential, inverse_weibull, normal, weibull
from genfam.plots import canvas, profiles
from genfam.timeseries import MinificationAR1

Figure = pytest.importorskip("matplotlib.figure").Figure
pytestmark = pytest.mark.filterwarnings("ignore::genfam.FitWarning")
X = np.array([0.31, 0.52, 0.74, 0.9, 1.13, 1.37, 1.62, 2.05, 2.48, 3.3])
WITH_DATA = [plots.density, plots.cdf, plots.survival, plots.hazard, plots.pp, plots.qq, plots.ttt]


def blank():
    return Figure().add_subplot()


def line(ax, label):
    (found,) = (line for line in ax.lines if line.get_label() == label)
    return found.get_xydata().T


def bars(ax):
    return np.array([(b.get_x(), b.get_x() + b.get_width(), b.get_height()) for b in ax.patches]).T


def observed(kind, n, seed=0):
    """Lifetimes from weibull(2, 1), seen in one of several ways."""
    rng = np.random.default_rng(seed)
    x, other = rng.weibull(2, n), rng.uniform(0.2, 2, n)
    cell = np.floor(x * 5) / 5
    return {
        "exact": lambda: gf.Sample(x),
        "right": lambda: gf.Sample(np.minimum(x, other), x < other),
        "left": lambda: gf.Sample.intervals(np.where(x < 0.5, 0, x), np.maximum(x, 0.5)),
        "interval": lambda: gf.Sample.intervals(cell, cell + 0.2),
        "truncated": lambda: gf.Sample(x, entry=np.maximum(other - 0.6, 0.3).clip(max=x))[
            x > np.maximum(other - 0.6, 0.3)
        ],
        "weighted": lambda: gf.Sample(x, weights=other),
    }[kind]()


KINDS = ["exact", "right", "left", "interval", "truncated", "weighted"]


@pytest.mark.parametrize("kind", KINDS)
def test_the_data_as_drawn_agree_with_the_law_that_made_them(kind):
    fit, truth = weibull.fit(observed(kind, 10_000)), stats.weibull_min(2)
    alive = truth.sf(0.3) if kind == "truncated" else 1
    left, right, height = bars(fit.plot("density", blank()))
    assert height * (right - left) == pytest.approx(
        (truth.sf(left) - truth.sf(right)) / alive, abs=0.015
    )
    rates, edges, _ = fit.plot("hazard", blank()).patches[0].get_data()
    assert rates[1:-1] == pytest.approx((edges[1:] + edges[:-1])[1:-1], rel=0.2)
    assert np.subtract(*line(fit.plot("pp", blank()), "weibull")) == pytest.approx(0, abs=0.02)
    fitted, seen = line(fit.plot("qq", blank()), "weibull")
    assert fitted[seen < 1.5] == pytest.approx(seen[seen < 1.5], abs=0.05)
    ax = fit.plot("ttt", blank())
    p, share = ax.lines[0].get_xydata().T
    assert share == pytest.approx(np.interp(p, *line(ax, "weibull")), abs=0.03)
    x, survival = line(fit.plot("survival", blank()), "weibull")
    assert survival == pytest.approx(truth.sf(x) / alive, abs=0.02)


def test_the_histogram_of_rounded_counts_has_a_bar_for_each():
    counts = np.array([4000, 9000, 6000, 900, 100])
    left, right, height = bars(plots.density(gf.Sample([1, 2, 3, 4, 5], weights=counts), blank()))
    assert (left + right)[height > 0] / 2 == pytest.approx([1, 2, 3, 4, 5])
    assert height[height > 0] == pytest.approx(counts / counts.sum())


def test_the_time_on_test_of_a_sample_with_ties():
    p, share = line(plots.ttt(gf.Sample([1, 2, 2, 5]), blank()), "data")
    assert p == pytest.approx([0, 0.25, 0.5, 0.75, 1])
    assert share == pytest.approx([0, 0.4, 0.7, 0.7, 1])


def test_a_constant_hazard_gives_the_diagonal_under_censoring():
    p, share = line(exponential.fit(observed("right", 30)).plot("ttt", blank()), "exponential")
    assert share == pytest.approx(p, abs=1e-5)


def test_a_heavy_tail_gets_a_log_scale_on_which_areas_are_probabilities():
    fit = inverse_weibull.fit(inverse_weibull(0.5, 1).rvs(200, rng=0))
    ax = fit.plot("density", blank())
    left, right, height = bars(ax)
    x, y = line(ax, "inverse_weibull")
    assert (ax.get_xscale(), ax.get_ylabel()) == ("log", "density of log time")
    assert height @ np.log(right / left) == pytest.approx(1)
    assert y == pytest.approx(
        x * stats.invweibull.pdf(x, fit.params["shape"], 0, fit.params["scale"])
    )


@pytest.mark.parametrize("plot", [plots.density, plots.hazard])
@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_units_only_scale_the_axes(plot, unit):
    plain, scaled = (plot(weibull.fit(X * u), blank()) for u in (1, unit))
    assert np.divide(scaled.get_xlim(), unit) == pytest.approx(plain.get_xlim())
    assert np.multiply(scaled.get_ylim(), unit) == pytest.approx(plain.get_ylim(), rel=1e-3)


@settings(max_examples=12)
@given(st.sampled_from(KINDS), st.integers(8, 40), st.integers(0, 99), st.sampled_from(WITH_DATA))
def test_small_samples_get_finite_labelled_axes(kind, n, seed, plot):
    ax = plot(weibull.fit(observed(kind, n, seed)), blank())
    assert np.isfinite([ax.get_xlim(), ax.get_ylim()]).all()
    assert all([ax.get_xlabel(), ax.get_ylabel()])


@pytest.mark.parametrize("plot", WITH_DATA)
def test_a_spike_is_drawn_and_called_no_estimate(plot):
    ax = plot(weibull.fit(gf.Sample([900, 200, 450, 700], [1, 0, 0, 0])), blank())
    assert "weibull [unbounded: not an estimate]" in ax.get_legend_handles_labels()[1]
    assert ax.get_ylim()[1] < 1000


def test_the_whole_line():
    fit = normal.fit(X - 2)
    x, y = line(fit.plot("cdf", blank()), "normal")
    assert x[0] < X[0] - 2
    assert y == pytest.approx(stats.norm.cdf(x, X.mean() - 2, X.std()), abs=1e-6)
    with pytest.raises(gf.DataError, match="positive times"):
        fit.plot("ttt", blank())


def test_the_profile_of_an_exponential_scale():
    ax = exponential.fit(X).plot("profile", blank())
    scale, loglik = line(ax, "profile")
    assert loglik == pytest.approx(-10 * np.log(scale) - X.sum() / scale)
    assert line(ax, "95% limit")[1] == pytest.approx(loglik.max() - stats.chi2.ppf(0.95, 1) / 2)


def test_each_set_of_parameters_has_its_own_dashes_even_over_two_calls():
    ax = weibull(shape=[0.5, 2], scale=3).plot("hazard", blank())
    x, y = line(ax, "shape = 2")
    assert y == pytest.approx(2 * x / 9)
    assert ax.get_ylim()[1] < 10  # the pole at 0 does not set it
    assert weibull(3, 3).plot("hazard", ax) is ax
    assert len({str(line._unscaled_dash_pattern) for line in ax.lines}) == 3


def test_skewness_and_kurtosis_against_a_parameter():
    shapes = np.linspace(1, 6, 6)
    _, y = line(weibull(shapes, 2).plot("skewness", blank()), "scale = 2")
    assert y == pytest.approx(stats.weibull_min.stats(shapes, moments="s"))
    ax = inverse_weibull(1, 2).plot("kurtosis", blank(), parameter="shape", values=shapes)
    _, y = line(ax, "scale = 2")
    assert np.isnan(y[:4]).all()
    assert y[4:] == pytest.approx(3 + stats.invweibull.stats(shapes[4:], moments="k"))


def test_a_comparison_shows_its_best_with_the_legend_clear_of_the_data():
    ranking = gf.compare(X, ["weibull", "exponential", "lognormal"])
    ax = ranking.plot("pp", Figure(layout="constrained").add_subplot(), top=2)
    ax.figure.draw_without_rendering()
    assert ax.get_legend_handles_labels()[1][:-1] == [str(f.family) for f in ranking.fits[:2]]
    assert ax.get_legend().get_window_extent().y0 >= 0
    assert ax.get_legend().get_window_extent().y1 < ax.xaxis.label.get_window_extent().y0


def test_without_arguments_there_is_a_new_figure():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    pyplot.switch_backend("agg")
    ax = weibull.fit(X).plot()
    pyplot.close(ax.figure)
    assert ax.get_ylabel() == "survival probability"


def test_text_is_not_read_as_mathematics():
    ax = blank()
    plots.canvas.curve(ax, [0, 1], [0, 1], r"_$\nonsense{$")
    plots.canvas.finish(ax, r"US$ per $\x", "y", r"\$ $^$")
    ax.figure.savefig(io.BytesIO(), format="png")
    assert len(ax.get_legend().get_texts()) == 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: weibull(1, 1).plot("hazrd"), "Did you mean 'hazard'"),
        (lambda: weibull(1, 1).plot("qq"), "needs data"),
        (lambda: plots.density(weibull), "a family with values"),
        (lambda: plots.density(weibull(1, 1), ax=3), "one matplotlib Axes"),
        (lambda: plots.density(weibull(1, 1), span=(2, 1)), "two rising times"),
        (lambda: plots.density(weibull(1, 1), colour="red"), "no option 'colour'"),
        (lambda: plots.density([weibull.fit(X), weibull.fit(X[1:])]), "same data"),
        (lambda: plots.survival(weibull.fit(X), given=5), "no failure after 5"),
        (lambda: plots.forecast(weibull.fit(X)), "MinificationAR1"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(gf.GenfamError, match=message):
        call()


def test_the_plots_of_a_process():
    process = MinificationAR1(weibull(2, 1), rho=0.3)
    y = process.simulate(60, rng=1)
    ax = plots.paths(process, blank(), n=20, count=2, rng=5)
    assert line(ax, "simulated path 2")[1] == pytest.approx(process.simulate(20, 5, paths=2)[1])
    ax = plots.autocorrelation(process, blank(), y=y, lags=3)
    sums = np.correlate(y - y.mean(), y - y.mean(), "full")[59:63]
    assert bars(ax)[2] == pytest.approx(sums / sums[0])
    assert line(ax, "process")[1] == pytest.approx(process.acf([0, 1, 2, 3]))
    fit = MinificationAR1.fit(weibull, y)
    steps, median = line(fit.plot("forecast", blank(), steps=2), "median forecast")
    assert steps.tolist() == [60, 61, 62]
    assert median == pytest.approx([y[-1], *fit.forecast(2).median])


def warranty():
    """Six failures among 1,357 units."""
    failed, running = [230, 334, 423, 990, 1009, 1510], list(range(50, 2051, 200))
    counts = [288, 148, 125, 112, 107, 99, 110, 114, 119, 127, 2]
    return gf.Sample(failed + running, [1] * 6 + [0] * 11, weights=[1] * 6 + counts)


def render(ax):
    ax.figure.savefig(io.BytesIO(), format="svg")
    assert np.isfinite([ax.get_xlim(), ax.get_ylim()]).all()


def test_heavy_censoring_scales_the_probability_axis_to_the_data():
    sample = warranty()
    counts = sample.weights.astype(int)
    times, events = np.repeat(sample.time, counts), np.repeat(sample.event, counts)
    curve = stats.ecdf(stats.CensoredData.right_censored(times, ~events)).sf
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        fall = 1 - np.nanmin(curve.confidence_interval(method="log-log").low.probabilities)
    fit = weibull.fit(sample)
    low, high = fit.plot("survival", blank()).get_ylim()
    assert 1 - 2.2 * fall < low < 1 - fall
    assert 1 < high < 1 + fall / 10
    assert fit.plot("cdf", blank()).get_ylim() == pytest.approx((1 - high, 1 - low))
    assert weibull.fit(X).plot("survival", blank()).get_ylim() == pytest.approx((-0.02, 1.02))


def test_a_peak_among_the_first_failures_is_in_sight_under_heavy_censoring():
    fit = gf.family("lognormal").fit(warranty())
    ax = fit.plot("density", blank())
    assert np.nanmax(line(ax, "lognormal")[1]) < ax.get_ylim()[1]


class Ridge:
    """A fit with a given profile."""

    family, status, loglik, se = "ridge", "boundary", 0.0, {"a": 1.0}

    def __init__(self, estimate, values, loglik):
        self.limits = values[0], values[-1]
        self.params, self.curve = {"a": estimate}, (np.array(values), np.array(loglik))

    def profile(self, name, level):
        return self.curve


@pytest.fixture(autouse=True)
def _limits_of_a_ridge(monkeypatch):
    real = profiles._limits
    monkeypatch.setattr(
        profiles, "_limits", lambda fit, *rest: getattr(fit, "limits", None) or real(fit, *rest)
    )


def test_a_profile_without_a_limit_is_cut_so_that_the_other_side_shows():
    ax = plots.profile(Ridge(230, [87, 150, 230, 1e3, 9e280], [-3, -1, 0, -0.8, -1.3]), blank())
    render(ax)
    assert ax.get_xlim()[0] < 87 < 1e3 < ax.get_xlim()[1] < 1e7
    assert "no upper limit" in ax.get_title("right")


@pytest.mark.parametrize(
    "draw",
    [
        lambda ax: plots.profile(Ridge(1, [1e-300, 1e-9, 1, 1e9, 1e308], [-3, -1, 0, -1, -3]), ax),
        lambda ax: plots.profile(Ridge(1e299, [1e296, 1e299, 1e302, np.inf], [-3, 0, -3, -4]), ax),
        lambda ax: plots.profile(Ridge(0, [-1e308, -1, 0, 1, 1e308], [-3, -1, 0, -1, -3]), ax),
        lambda ax: plots.density(weibull(0.004, 1), ax),
        lambda ax: plots.hazard(weibull(0.004, 1), ax),
        lambda ax: plots.survival(gf.family("lehmann2(inverse_weibull)")(463, 228, 9e-6), ax),
        lambda ax: plots.hazard(gf.family("lehmann2(inverse_weibull)")(463, 228, 9e-6), ax),
        lambda ax: plots.skewness(weibull(1, 1), ax, values=[0.005, 0.01, 1], parameter="shape"),
    ],
)
def test_values_near_the_ends_of_the_floats_can_be_drawn(draw):
    render(draw(blank()))


def test_a_cliff_in_a_profile_is_not_passed_off_as_a_limit():
    cliff = Ridge(1, [0.3, 0.5, 1, 1e9, 1e50, 1e52], [-3, -1, 0, -1, -1.5, -3])
    cliff.status = "converged"
    assert "sudden fall" in plots.profile(cliff, blank()).get_title("right")
    cliff.limits = 0.4, np.inf
    ax = plots.profile(cliff, blank())
    assert "no upper limit" in ax.get_title("right")
    assert line(ax, "profile")[1][-1] > -stats.chi2.ppf(0.95, 1) / 2
    assert "sudden fall" not in weibull.fit(X).plot("profile", blank()).get_title("right")


def test_a_dip_in_a_profile_is_no_sudden_fall():
    dip = Ridge(1, [0.3, 0.5, 1, 2, 3, 4, 5, 9], [-3, -1, 0, -0.2, -0.1, -0.2, 0, 0])
    dip.status = "converged"
    assert "sudden fall" not in plots.profile(dip, blank()).get_title("right")


@pytest.mark.parametrize(
    ("label", "plain"),
    [
        (r"$\mathdefault{2\times10^{-13}}$", "2\N{MULTIPLICATION SIGN}10⁻¹³"),
        (r"$\mathdefault{-0.5}$", "\N{MINUS SIGN}0.5"),
        (r"$\mathdefault{10^{0.5}}$", r"$\mathdefault{10^{0.5}}$"),
        (r"level \$1-{2}", r"level \$1-{2}"),
    ],
)
def test_only_numbers_lose_their_mathematics(label, plain):
    assert canvas.without_mathematics(label) == plain


def test_a_profile_that_creeps_on_below_its_limit_does_not_hide_the_interval():
    ax = plots.profile(Ridge(50, [1e-280, 1e-5, 1, 50, 200], [-2.8, -2, -1, 0, -3]), blank())
    assert 1e-20 < ax.get_xlim()[0] < 1e-5 < 200 < ax.get_xlim()[1]
