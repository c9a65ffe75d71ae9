import math
import pickle
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import mpmath
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mpmath import factorial, mpf
from oracle import mp
from scipy import special

import genfam as gf
from genfam import series

ZETA2 = mp.pi**2 / 6
AGREE = {
    "algebraic": (lambda j: mpf(j + 1) ** -mpf("1.1"), mp.zeta("1.1"), 30),
    "with a log": (lambda j: mpmath.log(j + 1) / (j + 1) ** 2, -mp.zeta(2, derivative=1), 30),
    "alternating": (lambda j: Fraction((-1) ** j, j + 1), mp.ln2, 30),
    "in doubles": (lambda j: 1 / (j + 1) ** 2, math.pi**2 / 6, 13),
    "cancelling doubles": (lambda j: 1 / (j + 1) - math.log(1 + 1 / (j + 1)), +mp.euler, 8),
    "overflowing doubles": (lambda j: 20.0**j / math.factorial(j), math.exp(20), 14),
    "cancelling": (lambda j: (-80) ** j / factorial(j), mp.exp(-80), 30),
    "cut off": (lambda j: mpf(j + 1) ** -2 if j < 100 else 0, ZETA2 - mp.zeta(2, 101), 30),
    "late start": (lambda j: mpf(2) ** (300 - j) if j >= 300 else 0, 2, 30),
    "two humps": (
        lambda j: mpf(2) ** -j + mpmath.exp(-3000) * mpf(3000) ** j / factorial(j),
        3,
        30,
    ),
    "zero": (lambda j: (-1) ** j * mpmath.binomial(0.5, j), 0, 30),
    "a rounded truth": (lambda j: mpf(j + 1) ** -2, "1.644934", 7),
}
DIVERGE = {
    "harmonic": (lambda j: 1 / (j + 1), math.inf),
    "log log": (lambda j: 1 / ((j + 2) * mpmath.log(j + 2)), 1),
    "zeta below 1": (lambda j: (j + 1) ** -0.999, mp.zeta(0.999)),
    "Grandi": (lambda j: (-1) ** j, 0.5),
    "1 - 2 + 3": (lambda j: (-1) ** j * (j + 1), 0.25),
    "geometric": (lambda j: (-2.0) ** j, 1 / 3),
    "barely": (lambda j: mpf(-1.0001) ** j / (j + 1) ** 2, mp.polylog(2, -1.0001).real / -1.0001),
    "wave": (lambda j: mpmath.cos(j), 0.5),
    "under a wave": (lambda j: (-1) ** j / mpmath.sqrt(j + 1) + mpf(1e-3) / (j + 1), 0.6),
    "asymptotic": (lambda j: factorial(j) * mpf(-1e-9) ** j, 1 - 1e-9),
    "asymptotic in doubles": (lambda j: special.gamma(j + 1) * (-0.001) ** j, 0.999001994),
}
UNDEFINED = {
    "term(0)": lambda j: 1 / j**2,
    "term(500)": lambda j: mpf(2) ** -j / (j - 500),
    "term(30001)": lambda j: mpf(2) ** -j / (j - 30001),
    "pole": lambda j: mpmath.gamma(300 - j) / factorial(j),
    "term(": lambda j: special.gamma(40 - j) / factorial(j),
    "not real": lambda j: (3 - j) ** 0.5 / 2**j,
}
NESTED = {
    "algebraic": (2, lambda j, k: mpf(j + 1) ** -2 * mpf(k + 1) ** -3, ZETA2 * mp.zeta(3)),
    "alternating": (2, lambda j, k: (-1) ** (j + k) / mpf(j + k + 1), 0.5),
    "below the diagonal": (2, lambda j, k: math.comb(j, k) * mpf(4) ** -j, 2),
    "above the diagonal": (2, lambda j, k: mpf(2) ** -k if k >= j else 0, 4),
    "late inner start": (2, lambda j, k: mpf(2) ** (40 - j - k) if k >= 40 else 0, 4),
    "triple": (3, lambda i, j, k: 1 / (factorial(i) * factorial(j) * factorial(k)), mp.e**3),
    "quadruple": (4, lambda i, j, k, l: 0.5 ** (i + j + k + l), 16),
}
CONSTRAINED = {
    "diagonal": (2, lambda j, k: mpf(2) ** -j if j == k else 0, 2),
    "slow diagonal": (2, lambda j, k: mpf(j + 1) ** -2 if j == k else 0, ZETA2),
    "alternating diagonal": (2, lambda j, k: mpf(-1) ** j / (j + 1) if j == k else 0, mp.ln2),
    "band": (2, lambda j, k: mpmath.binomial(2, k - 2 * j) / mpf(2) ** k, 3),
    "parabola": (2, lambda j, k: mpf(2) ** -j if k == j * j else 0, 2),
    "far from the origin": (2, lambda j, k: mpf(8) ** -j if k == j + 500 else 0, Fraction(8, 7)),
    "two branches": (2, lambda j, k: mpf(2) ** -j * ((k == 0) + (k == 3 * j + 1)), 4),
    "gaps": (2, lambda j, k: mpf(2) ** -k if j == 3 * k else 0, 2),
    "Cauchy product": (3, lambda j, k, l: mpf(2) ** -j if k + l == j else 0, 4),
    "plane": (3, lambda j, k, l: mpf(2) ** -l if j + k == l else 0, 4),
}


def log_wave(power, rate, phase=0):
    """The terms of Re(e^(i phase) zeta(power + i rate)), and that value, or its continuation."""
    value = (mp.expj(phase) * mp.zeta(mp.mpc(power, rate))).real
    return lambda j: mpmath.cos(phase - rate * mpmath.log(j + 1)) / mpf(j + 1) ** power, value


SLOW_WAVES = {
    "log": log_wave(0.9, 1),
    "log, at the border": log_wave(1, 1, mp.pi / 2),
    "one change in sight": log_wave(1, 0.112, 2.5),
    "in step with powers of 4": log_wave(1, 4.532),
    "root": (lambda j: mpmath.sin(mpmath.sqrt(j + 1)) / mpmath.sqrt(j + 1), "1.513887"),
    "Bessel": (lambda j: mpmath.besselj(0, 2 * mpmath.sqrt(j)), "0.583102"),
    "blocks": (lambda j: (-1) ** math.isqrt(j) / mpmath.sqrt(j + 1), 100),
    "under alternation": (
        lambda j: (-1) ** j / mpmath.sqrt(j + 1) + mpmath.re((j + 1) ** mpmath.mpc(-0.9, 1)) / 1000,
        mp.altzeta(0.5) + log_wave(0.9, 1)[1] / 1000,
    ),
    "under a quick wave": (
        lambda j: (mpmath.sin(j + 1) + 0.1) / mpf(j + 1) ** 0.8,
        mp.clsin(0.8, 1).real + 0.1 * mp.zeta(0.8),
    ),
}


@pytest.mark.parametrize("name", AGREE)
def test_convergent_series_agree(name):
    term, truth, digits = AGREE[name]
    found = series.check(term, truth, dps=30)
    assert (found.verdict, min(found.digits, digits)) == ("agrees", digits)


@pytest.mark.parametrize("name", DIVERGE)
def test_a_divergent_series_never_agrees_with_its_antilimit(name):
    found = series.check(*DIVERGE[name])
    assert (found.verdict, found.digits) == ("diverges", 0)
    assert mpmath.isnan(found.value)


@pytest.mark.parametrize("culprit", UNDEFINED)
def test_poles(culprit):
    found = series.check(UNDEFINED[culprit], 1)
    assert found.verdict == "undefined"
    assert culprit in found.reason


@pytest.mark.parametrize("name", NESTED)
@pytest.mark.slow
def test_nested_sums(name):
    dims, term, truth = NESTED[name]
    assert series.check(term, truth, dims, dps=8).verdict == "agrees"
    assert series.check(term, truth * 1.001, dims, dps=6).verdict == "disagrees"


@pytest.mark.parametrize(
    "term",
    [
        lambda j, k: mpf(j + k + 1) ** -2,
        lambda j, k: 1 if k == 2 * j else 0,
        lambda j, k: mpf(2) ** (j - k) / (j + 1) if k >= j else 0,
        lambda j, k: factorial(j) * mpf(-0.001) ** j * (k == j),
        lambda j, k: mpf(-2) ** -k / (j + 1),
        lambda j, k: (-mpf(j) / 10) ** k / factorial(j),
        lambda j, k: factorial(j) * mpf(-0.01) ** j * (-1) ** k / factorial(k),
    ],
)
def test_nested_divergence(term):
    assert series.check(term, 1, dims=2).verdict == "diverges"


@settings(max_examples=12, deadline=None)
@given(st.sampled_from([-1.5, -1, -0.7, 0.9, 1, 1.02]), st.sampled_from([-0.5, 0, 0.5, 1, 1.5, 3]))
@pytest.mark.slow
def test_polylogarithms(z, s):
    converges = abs(z) < 1 or (z == 1 and s > 1) or (z == -1 and s > 0)
    truth = mp.polylog(s, z).real if converges else 1
    found = series.check(lambda j: mpf(z) ** (j + 1) / (j + 1) ** mpf(s), truth, dps=15)
    assert found.verdict == ("agrees" if converges else "diverges")


@pytest.mark.slow
def test_a_near_miss_disagrees():
    found = series.check(lambda j: mpf(j + 1) ** -2, ZETA2 + 1e-9)
    assert (found.verdict, found.digits) == ("disagrees", 9)
    assert abs(found.value - ZETA2) < 1e-45
    assert series.check(lambda j: (-50) ** j / factorial(j), 2 * mp.exp(-50)).verdict == "disagrees"


def test_doubles_that_cancel_prove_nothing():
    found = series.check(lambda j: (-30.1) ** j / factorial(j), math.exp(-30.1))
    assert found.verdict == "inconclusive"
    assert "doubles" in found.reason


@pytest.mark.parametrize("budget", [5, 4200])
def test_the_budget_is_kept(budget):
    calls = []

    def term(j):
        calls.append(j)
        return 1 / ((j + 2) * mpmath.log(j + 2) ** 2)

    found = series.check(term, "2.10974280123689197", budget=budget)
    assert found.verdict == "inconclusive"
    assert found.terms == len(calls) <= budget


def test_the_global_precision_is_restored_in_threads_and_after_errors():
    before = mpmath.mp.prec
    with ThreadPoolExecutor(3) as pool:
        found = list(
            pool.map(lambda d: series.check(lambda j: 1 / factorial(j), mp.e, dps=d), [20, 90, 40])
        )
    assert [pickle.loads(pickle.dumps(f)).digits for f in found] == [20, 90, 40]
    with pytest.raises(AttributeError):
        series.check(lambda j: j.missing, 1)
    assert mpmath.mp.prec == before


@pytest.mark.parametrize(
    ("args", "message"),
    [
        ((lambda j: 0, 1, 5), "dims"),
        ((lambda j, k: 0, 1), "1 index"),
        ((lambda j: None, 1), r"term\(0\)"),
        ((lambda j: 0, "one"), "truth"),
        ((lambda j: 0, math.nan), "NaN"),
        ((lambda j: 0, mpmath.mpc(2, 1)), "real"),
        ((3, 1), "function"),
    ],
)
def test_bad_input(args, message):
    with pytest.raises(gf.GenfamError, match=message):
        series.check(*args)


@pytest.mark.parametrize("size", ["1e-8", "1e-10", "1e-12", "1e-13", "1e-15"])
def test_a_small_divergent_part_never_agrees(size):
    def harmonic(j):
        return 1 / mpmath.mpf(j + 1) ** 2 + mpmath.mpf(size) / (j + 1)

    def level(j):
        return (-1) ** j * (mpmath.mpf(size) + 1 / mpmath.mpf(j + 1))

    for term, truth in ((harmonic, math.pi**2 / 6), (level, math.log(2))):
        assert series.check(term, truth, dps=15, budget=5000).verdict in (
            "diverges",
            "inconclusive",
        )


@pytest.mark.parametrize("name", SLOW_WAVES)
@pytest.mark.slow
def test_a_divergent_slow_wave_is_never_summed(name):
    found = series.check(*SLOW_WAVES[name], dps=8, budget=3500)
    assert found.verdict in ("diverges", "inconclusive")


def test_a_divergent_slow_wave_on_the_outer_index_is_never_summed():
    term, value = log_wave(1, 1)
    found = series.check(lambda j, k: term(j) if k < 2 else 0, 2 * value, dims=2, dps=8)
    assert found.verdict in ("diverges", "inconclusive")


@pytest.mark.parametrize(
    ("term", "truth"),
    [
        log_wave(1.1, 1),
        log_wave(1.5, 0.6, 2.5),
        log_wave(1.5, 0.2),
        (lambda j: mpmath.sin(mpf(j + 1) / 10) / (j + 1), (mp.pi - mp.mpf("0.1")) / 2),
    ],
)
@pytest.mark.slow
def test_a_convergent_slow_wave_agrees(term, truth):
    assert series.check(term, truth, dps=8).verdict == "agrees"


@pytest.mark.parametrize("name", CONSTRAINED)
@pytest.mark.slow
def test_constraints_on_the_indices(name):
    dims, term, truth = CONSTRAINED[name]
    assert series.check(term, truth, dims, dps=7).verdict == "agrees"


@pytest.mark.slow
def test_terms_that_start_out_of_reach_are_not_taken_for_zeros():
    found = series.check(lambda j, k: mpf(2) ** -j if k == 10**j else 0, 2, dims=2, budget=50_000)
    assert found.verdict == "inconclusive"


@pytest.mark.parametrize(
    "error", [mpmath.libmp.NoConvergence(), ValueError("hypsum() failed to converge")]
)
def test_a_term_that_mpmath_gives_up_on_is_named(error):
    def term(j):
        if j == 3:
            raise error
        return mpf(2) ** -j

    found = series.check(term, 2)
    assert found.verdict == "inconclusive"
    assert "term(3) raises" in found.reason


@pytest.mark.parametrize("truth", [mpmath.mpc(2, 0), 2 + 0j, mpmath.mpc(2, 1e-20)])
def test_a_complex_truth_that_is_real(truth):
    assert series.check(lambda j: mpf(2) ** -j, truth, dps=15).verdict == "agrees"


@pytest.mark.parametrize(("power", "rate"), [(1, 0.3), (1.1, 0.6)])
@pytest.mark.slow
def test_a_zero_of_the_outer_terms_is_not_taken_for_their_end(power, rate):
    term, value = log_wave(power, rate)
    found = series.check(
        lambda j, k: term(j) * (2, -1)[k] if k < 2 else 0, value, dims=2, dps=8, budget=20_000
    )
    assert found.verdict in ("inconclusive", "agrees" if power > 1 else "diverges")
