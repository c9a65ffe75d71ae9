"""A referee's questions of formulas whose answers are known by algebra."""

import pytest

import genfam as gf
from genfam.report.manuscript import inputs, members, referee

pytestmark = pytest.mark.filterwarnings("ignore")


def made(definition, baseline="weibull"):
    plugin = gf.define(definition)
    is_generator = isinstance(plugin, gf.Generator)
    return inputs.family_from(f"{plugin}({baseline})") if is_generator else plugin


@pytest.mark.slow
@pytest.mark.parametrize(
    ("definition", "baseline", "same_as", "within"),
    [
        ("stranger(G, a) = G^(1/(3*a))", "weibull", "exponentiated(weibull)", None),
        ("stranger(G, a) = 1 - (1 - G)^a", "weibull", "weibull", None),
        ("stranger(G, a, b) = (G^a)^b", "lomax", "exponentiated(lomax)", None),
        ("stranger(G, t: real) = G/(G + exp(t)*(1 - G))", "gamma", "marshall_olkin(gamma)", None),
        ("stranger(x, a, b) = 1 - exp(-a*x^b)", None, "weibull", None),
        ("stranger(x, a, b) = (1 - exp(-a*x))^b", None, "exponentiated(exponential)", None),
        ("stranger(x, a, b) gives hazard = a*exp(b*x)", None, "gompertz", None),
        ("stranger(u, s, c) = s*(u/(1 - u))^c", None, "loglogistic", None),
        # The geometric generator is the half of Marshall and Olkin's that has alpha < 1.
        ("stranger(G, p: (0, 1)) = G/(1 - p*(1 - G))", "weibull", None, "marshall_olkin(weibull)"),
        ("stranger(G, a) = 1 - (1 - G^3)^a", "lindley", None, "kumaraswamy(lindley)"),
        ("stranger(x, t) = 1 - exp(t*x - exp(t*x) + 1)", None, None, None),
    ],
)
def test_a_known_family_is_found_under_any_parameters(definition, baseline, same_as, within):
    found = referee.known(made(definition, baseline)).results
    assert found == {"same_as": same_as, "special_case_of": within}


@pytest.mark.slow
def test_a_catalogue_family_is_not_called_a_copy_of_a_longer_one():
    assert referee.known(gf.family("weibull")).results["same_as"] is None
    assert referee.known(gf.family("inverse(weibull)")).results["same_as"] == "inverse_weibull"


@pytest.mark.slow
def test_a_new_generator_is_not_said_to_be_in_the_catalogue():
    part = referee.known(made("stranger(G, a) = arctan(a*G)/arctan(a)", "exponential"))
    assert part.results["same_as"] is None
    assert "No match was found" in part.lines[0]


@pytest.mark.slow
def test_a_known_baseline_under_a_new_name_is_found_inside_a_generator():
    family = gf.generators.transmuted(gf.define("stranger(x, a, b) = 1 - exp(-a*x^b)"))
    assert referee.known(family).results["same_as"] == "transmuted(weibull)"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("definition", "valid"),
    [
        ("stranger(G, a: [-1, 1]) = G*(1 + a*(1 - G))", True),
        ("stranger(G, a: [-1, 1.2]) = G*(1 + a*(1 - G))", False),  # its slope at G = 1 is 1 - a
        ("stranger(G, a) = a^G - 1", False),  # it reaches 1 only for a = 2
        ("stranger(x, a) = (1 - exp(-a*x))/2", False),
        ("stranger(x, a) gives hazard = exp(-a*x)", False),  # its integral is finite
        ("stranger(x, a) gives pdf = a*exp(-a*x)", True),
        ("stranger(x, a) gives pdf = (1 + x)^-a", False),  # no integral for a <= 1
    ],
)
def test_validity_is_judged_on_the_whole_domain(definition, valid):
    found = referee.valid(made(definition, "exponential")).results
    assert found["valid"] is valid
    assert bool(found["fault"]) is not valid


@pytest.mark.parametrize(
    ("definition", "identified", "count"),
    [
        ("stranger(G, a) = G^a", True, 3),
        ("stranger(G, a, b) = G^(a*b)", False, 3),
        ("stranger(G, a, b) = (G^a + G^b)/2", False, 4),  # a and b may be exchanged
        ("stranger(G, a: real) = G^(1 + a^2)", False, 3),
    ],
)
def test_identification(definition, identified, count):
    found = referee.identified(made(definition)).results
    assert (found["identified"], found["identified_parameters"]) == (identified, count)


@pytest.mark.parametrize(
    ("family", "baseline"),
    [
        ("kumaraswamy(inverse(weibull(shape=2)))", "weibull(shape=2)"),
        ("cure(lognormal)", "lognormal"),
        ("mixture(gamma, weibull)", "gamma"),
        ("weibull", "None"),
    ],
)
def test_the_baseline(family, baseline):
    assert str(members.baseline_of(gf.family(family))) == baseline
