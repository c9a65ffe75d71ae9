"""Formulas, tables and codings. Expected matrices are written out, or are identities of rank."""

import csv
import datetime as dt
import itertools
import json
import pickle
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import genfam as gf
from genfam.data.covariates import Covariates
from genfam.errors import DataError, FamilyError

FOLDER = Path(__file__).parents[1] / "reference" / "covariates"
MODELS = [row for row in json.loads((FOLDER / "models.json").read_text()) if row.get("effects")]
TABLE = {
    "arm": ["b", "a", "c", "b"],
    "sex": ["m", "f", "f", "m"],
    "ill": [True, False, False, True],
    "age": [60, 50, 70, 40],
    "dose": [1.0, 4.0, 0.25, 4.0],
    "x (mm)": [0, -1, 2, 3],
    "ph.ecog": [10, 2, 2, 10],
}


def of(text, table=TABLE, n=4, **options):
    return Covariates.of(table, {"aft": text}, n, **options)


def coefficients(covariates, label="aft"):
    return dict(zip(covariates.names(label), covariates.matrix(label).tolist(), strict=True))


def read(name):
    with (FOLDER / f"{name}.csv").open() as file:
        return {
            head: [cell if cell[:1].isalpha() else float(cell or "nan") for cell in cells]
            for head, *cells in zip(*csv.reader(file), strict=True)
        }


@pytest.fixture(params=["dict", "pandas", "polars"])
def frame(request):
    return dict if request.param == "dict" else pytest.importorskip(request.param).DataFrame


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("arm + ill", {"arm[b]": [1, 0, 0, 1], "arm[c]": [0, 0, 1, 0], "ill[True]": [1, 0, 0, 1]}),
        ("sqrt(dose)", {"sqrt(dose)": [1, 2, 0.5, 2]}),
        (
            "inverse(dose) + `x (mm)`",
            {"inverse(dose)": [1, 0.25, 4, 0.25], "x (mm)": [0, -1, 2, 3]},
        ),
        ("log(dose)", {"log(dose)": np.log([1, 4, 0.25, 4]).tolist()}),
        ("factor(ph.ecog)", {"ph.ecog[10]": [1, 0, 0, 1]}),
        ("factor(dose, 4.0)", {"dose[0.25]": [0, 0, 1, 0], "dose[1]": [1, 0, 0, 0]}),
        ("factor(arm, 'c')", {"arm[a]": [0, 1, 0, 0], "arm[b]": [1, 0, 0, 1]}),
        ("factor(ill, TRUE)", {"ill[False]": [0, 1, 1, 0]}),
        ("sex:age", {"sex[f]:age": [0, 50, 70, 0], "sex[m]:age": [60, 0, 0, 40]}),
        ("sex:age + age + age:sex", {"age": [60, 50, 70, 40], "sex[m]:age": [60, 0, 0, 40]}),
    ],
)
def test_codings(frame, text, expected):
    assert list(coefficients(of(text, frame(TABLE))).items()) == list(expected.items())


def test_a_factor_within_another_has_contrasts_at_each_of_its_levels():
    names = ("arm[b]", "arm[c]", "arm[a]:sex[m]", "arm[b]:sex[m]", "arm[c]:sex[m]")
    assert of("arm + arm:sex").names("aft") == names


@settings(max_examples=40, deadline=None, derandomize=True, database=None)
@given(st.lists(st.lists(st.sampled_from("abxz"), min_size=1, unique=True), min_size=1, max_size=4))
def test_a_coding_spans_every_cell_of_every_term(terms):
    rng = np.random.default_rng(0)
    table = {"a": rng.choice(list("pqr"), 99), "b": rng.choice(list("st"), 99)}
    table |= {"x": rng.normal(size=99), "z": rng.normal(size=99)}
    full = {k: [v] if k in "xz" else [v == level for level in set(v)] for k, v in table.items()}
    cells = [np.prod(p, axis=0) for t in terms for p in itertools.product(*map(full.get, t))]
    ours = of(" + ".join(map(":".join, terms)), table, 99).matrix("aft")
    ranks = {np.linalg.matrix_rank([np.ones(99), *m]) for m in (ours, cells, [*ours, *cells])}
    assert len(ranks) == 1


@pytest.mark.parametrize("model", MODELS, ids=lambda model: model["data"])
def test_names_and_counts_are_those_of_the_reference_fits(model):
    table, formulas = read(model["data"]), dict(model["effects"])
    formulas |= formulas.pop("on", {})
    found = Covariates.of(table, formulas, len(next(iter(table.values()))), drop_missing=True)
    names = [f"{label}:{name}" for label in formulas for name in found.names(label)]
    assert (names, found.n_rows) == (list(model["coefficients"]), model["n"])


def test_a_categorical_keeps_its_order_and_loses_unused_levels():
    pd, pl = pytest.importorskip("pandas"), pytest.importorskip("polars")
    cells, order = ["low", None, "high", "mid"], ["none", "mid", "low", "high"]
    for column in (
        pd.Categorical(cells, order),
        pd.Series(pd.Categorical(cells, order)),
        pl.Series(cells, dtype=pl.Enum(order)),
    ):
        found = of("g", {"g": column}, drop_missing=True)
        assert found.levels == {"g": ("mid", "low", "high")}
        assert coefficients(found) == {"g[low]": [1, 0, 0], "g[high]": [0, 1, 0]}
    unordered = {"g": pl.Series(cells, dtype=pl.Categorical)}
    assert of("g", unordered, drop_missing=True).levels == {"g": ("high", "low", "mid")}
    bands = pd.DataFrame({"g": pd.cut([1, 7, 3, 9], [0, 5, 10]), "n": pd.Categorical([3, 1, 1, 3])})
    assert of("g + n", bands).names("aft") == ("g[(5, 10]]", "n[3]")
    assert of("g + n", bands).coded(bands.iloc[3])[0]["aft"].tolist() == [[1], [1]]


@pytest.mark.parametrize(
    "cells", [[1, None, 2, 1], ["a", None, "b", "a"], [False, None, True, False]]
)
def test_rows_are_dropped_only_when_asked(frame, cells):
    table = frame({"g": cells, "unused": [None, 1, 1, 1]})
    with pytest.raises(DataError, match=r"Row 2 .*g is missing.*drop_missing=True.* 1 of the 4"):
        of("g", table)
    found = of("g", table, drop_missing=True)
    assert (found.kept.tolist(), found.n_dropped) == ([0, 2, 3], 1)
    assert {k: v.tolist() for k, v in found.columns.items()} == {"g": [cells[0], *cells[2:]]}


def test_other_marks_of_a_missing_value():
    pd = pytest.importorskip("pandas")
    for column in (
        pd.array([1, None, 2], dtype="Int64"),
        pd.Series([True, None, False], dtype="boolean"),
        pd.Series(["a", None, "b"], dtype="string"),
        np.ma.array([True, True, False], mask=[0, 1, 0]),
        np.array(["a", "", "b"]),
        ["a", np.nan, "b"],
    ):
        assert of("g", {"g": column}, 3, drop_missing=True).kept.tolist() == [0, 2]


@pytest.mark.parametrize(
    ("text", "cells", "message"),
    [
        ("agee", [], "no column 'agee'. Did you mean 'age'"),
        ("g", [1, 2, 3], "'g' has 3 values, but the sample has 4"),
        ("log(g)", [None, 2, 0, 1], r"Row 3 .*g is 0, but log\(g\) needs positive"),
        ("sqrt(g)", [0, -2, 0, 1], "Row 2 .*g is -2"),
        ("inverse(g)", [1, -2, 0, 1], "Row 3 .*g is 0"),
        ("g", [1, np.inf, 0, 1], "Row 2 .*g is inf"),
        ("g", [1, 2, "n/a", 1], "Row 3 .*g is 'n/a'"),
        ("g", [dt.date(2020, 1, 1)] * 4, "'g' holds dates"),
        ("g", np.arange(4).astype("m8[ns]"), "'g' holds dates or durations"),
        ("g", [1j, 2, 3, 4], "'g' has 1j"),
        ("g", np.ones((4, 2)), "'g' must be one column"),
        ("g", [None] * 4, "No row is complete.*'g'"),
        ("g", ["a"] * 4, "g is 'a' in every row"),
        ("log(arm)", [], "arm is a factor"),
        ("factor(arm, d)", [], "'d' is in no row of arm.*'a', 'b' and 'c'"),
    ],
)
def test_an_error_names_the_culprit(text, cells, message):
    with pytest.raises(DataError, match=message):
        of(text, TABLE | {"g": cells}, drop_missing=True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "expected a column's name"),
        ("age sex", "backticks"),
        ("1 + age", "no intercept"),
        ("time ~ age", "follows the '~'"),
        ("age^2", "no powers"),
        ("log(age + 1)", "no arithmetic"),
        ("print('age')", "no function 'print'"),
        ("factor(arm, a) + factor(arm, b):age", "two reference levels"),
        ("(" * 999 + "age" + ")" * 999, "brackets"),
        ("*".join(f"x{i}" for i in range(60)), "at most 500"),
        (["age"], "is text"),
    ],
    ids=range(11),
)
def test_bad_formulas(text, message):
    with pytest.raises(FamilyError, match=message):
        of(text)


@pytest.mark.parametrize(
    ("n", "message"), [(60_000, "500.*id has 60000"), (600, "500.*id has 600"), (99, "id has a")]
)
def test_an_id_is_refused(n, message):
    with pytest.raises(DataError, match=message):
        of("id", {"id": [f"p{i}" for i in range(n)]}, n)


def test_labels_must_agree():
    table = pytest.importorskip("pandas").DataFrame(TABLE)
    with pytest.raises(DataError, match="'age' and column 'dose' have the same labels in diff"):
        of("age + dose", {"age": table.age, "dose": table.dose[::-1]})
    for labels in (table.age, gf.Sample(table.age), gf.Sample.intervals(table.dose, table.age)):
        assert of("age", table, labels=labels) == of("age")
        with pytest.raises(DataError, match="sample and column 'age'"):
            of("age", table.sort_values("age"), labels=labels)


def test_new_rows_are_coded_as_the_fitted_ones(frame):
    fitted = of("arm*log(dose) + ill + factor(ph.ecog)")
    table = frame({name: cells[2:] for name, cells in TABLE.items()})
    matrices, single = fitted.coded(table)
    assert not single
    assert np.array_equal(matrices["aft"], fitted.matrix("aft")[:, 2:])
    row = table.iloc[0] if hasattr(table, "iloc") else {k: table[k][0] for k in TABLE}
    matrices, single = fitted.coded(row)
    assert single
    assert np.array_equal(matrices["aft"], fitted.matrix("aft")[:, 2:3])


def test_a_scalar_stands_for_every_row():
    matrices, single = of("sex*age").coded({"sex": "m", "age": [1, 2]})
    assert (matrices["aft"].tolist(), single) == ([[1, 1], [1, 2], [1, 2]], False)


@pytest.mark.parametrize(
    ("new", "message"),
    [
        ({"arm": ["a", "d"], "age": 1}, "Row 2 .*arm is 'd', a level that the fit has not seen"),
        ({"arm": "a"}, "no column 'age'"),
        ({"arm": None, "age": 1}, "arm is missing"),
        ({"arm": "a", "age": "old"}, "age was fitted as a number"),
        ({"arm": "a", "age": -1}, "age is -1"),
        ({"arm": ["a"], "age": [1, 2]}, "'arm' has 1 and 'age' has 2"),
        (("a", 1), "must have names"),
    ],
)
def test_bad_new_rows(new, message):
    with pytest.raises(DataError, match=message):
        of("arm + log(age)").coded(new)


def test_some_rows_keep_the_coding():
    whole = of("factor(arm, b) + age")
    part = whole.take([3, 3, 1])
    assert part.levels == {"arm": ("b", "a", "c")}
    assert np.array_equal(part.matrix("aft"), whole.matrix("aft")[:, [3, 3, 1]])
    members = {name: mask.tolist() for name, mask in part.members()}
    assert members == {"arm[b]": [1, 1, 0], "arm[a]": [0, 0, 1], "arm[c]": [0, 0, 0]}


def saved():
    formulas = {"aft": "sex*log(dose) + ill", "shape": "factor(dose, 4) + g"}
    return Covariates.of(TABLE | {"g": [1, 2, 3, None]}, formulas, 4, drop_missing=True)


def test_round_trips():
    record = json.loads(json.dumps(saved().to_record(), allow_nan=False))
    for copy in (Covariates.from_record(record), pickle.loads(pickle.dumps(saved()))):
        assert copy == saved() != saved().take([0, 1, 1])
        assert hash(copy) == hash(saved())
        assert all(coefficients(copy, k) == coefficients(saved(), k) for k in copy.formulas)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"kept": [0, 1, 2]', '"kept": [0, 1, 4]'),
        ('"n_rows": 3', '"n_rows": 2'),
        ('"codes": [1, 0, 0]', '"codes": [2, 0, 0]'),
        ('["f", "m"]', '["f", "f"]'),
        ("[1.0, 4.0, 0.25]", "[1.0, -4.0, 0.25]"),
        ("[1.0, 4.0, 0.25]", '[1.0, "4", 0.25]'),
        ("+ ill", "+ other"),
        ('"factors"', '"other"'),
    ],
)
def test_a_damaged_record_is_refused(old, new):
    with pytest.raises(DataError, match="damaged"):
        Covariates.from_record(json.loads(json.dumps(saved().to_record()).replace(old, new)))


def test_columns_are_copied_once_and_safe_from_later_changes():
    n = 100_000
    table = {f"x{i}": np.ones(n) for i in range(10)}
    tracemalloc.start()
    found = of(" + ".join(table), table, n)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.1 * 10 * 8 * n
    table["x0"][:] = found.matrix("aft")[:] = 7
    assert np.all(found.matrix("aft") == 1)
    assert not found.columns["x0"].flags.writeable


@pytest.mark.parametrize("name", ["motors", "shock", "veteran"])
def test_bundled_covariates(name):
    table = read(name)
    assert gf.datasets.load(name) == gf.Sample(table.pop("time"), table.pop("event"))
    text, n = "+".join(table), len(gf.datasets.load(name))
    bundled = of(text, gf.datasets.covariates(name), n, drop_missing=True)
    assert bundled == of(text, table, n, drop_missing=True)


def test_a_set_without_covariates_says_which_have_them():
    with pytest.raises(DataError, match=r"'faithful' has no covariates.*motors, shock and veteran"):
        gf.datasets.covariates("faithful")
