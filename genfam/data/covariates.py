"""The covariates of a regression: the columns that its formulas use, and their coding."""

from __future__ import annotations

import collections
import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import attrs
import numpy as np
import numpy.typing as npt

from genfam.data import columns as tables
from genfam.data.columns import IF_NO_FACTOR, Column, Factor, Level, row_name, some, spelling
from genfam.data.effects import (
    MOST_COEFFICIENTS,
    TRANSFORMS,
    Formula,
    Variable,
    distinct,
    parse,
)
from genfam.data.sample import Sample, _check_order
from genfam.errors import DataError, GenfamError, listing, suggestion
from genfam.symbolic.expr import Array

_FEW_ROWS = 20  # up to here, a level for each row may be a table of grouped counts, and no id

Part: TypeAlias = tuple[Variable, int | None]
"""A numeric variable and None, or a factor and the place of the level that it indicates."""
Coding: TypeAlias = dict[str, tuple[Part, ...]]
"""For the name of each coefficient, the parts whose product it multiplies."""


def _same_arrays(one: dict[str, Array], other: dict[str, Array]) -> bool:
    return one.keys() == other.keys() and all(np.array_equal(one[k], other[k]) for k in one)


@attrs.frozen(repr=False)
class Covariates:
    """Formulas by label, such as "aft", and the complete rows of the columns that they use.

    >>> table = {"sex": ["male", "female", "male"], "age": [60, 50, 70]}
    >>> covariates = Covariates.of(table, {"aft": "sex*age"}, 3)
    >>> covariates.names("aft")
    ('sex[male]', 'age', 'sex[male]:age')
    >>> covariates.matrix("aft").tolist()
    [[1.0, 0.0, 1.0], [60.0, 50.0, 70.0], [60.0, 0.0, 70.0]]
    """

    formulas: dict[str, str]
    _numbers: dict[str, Array] = attrs.field(eq=attrs.cmp_using(_same_arrays))
    _factors: dict[str, Factor]
    n_rows: int
    """How many rows were kept."""
    kept: Array | None = attrs.field(default=None, eq=attrs.cmp_using(np.array_equal))
    """Their indices in the table, or None if none was dropped."""
    n_dropped: int = 0
    _codings: dict[str, Coding] = attrs.field(init=False, eq=False)

    @_codings.default
    def _code(self) -> dict[str, Coding]:
        plans = {
            label: _plan(parse(text), self._numbers, self._factors)
            for label, text in self.formulas.items()
        }
        _check_count([term for plan in plans.values() for term in plan], self._factors)
        return {label: _coding(plan, self._factors) for label, plan in plans.items()}

    def __attrs_post_init__(self) -> None:
        for array in (*self._numbers.values(), self.kept):
            if array is not None:
                array.flags.writeable = False

    @classmethod
    def of(
        cls,
        table: Any,
        formulas: Mapping[str, str],
        n_rows: int,
        *,
        drop_missing: bool = False,
        labels: Any = None,
    ) -> Covariates:
        """Copy and check what the formulas use of a frame or a dict of columns.

        The sample has `n_rows` rows. Pass it as `labels`, as the user gave it: if it is a pandas
        Series, or a `Sample` made from one, the table's index must be the same.
        """
        variables = _variables(formulas)
        given = tables.select(table, _used(variables)) if formulas else {}
        columns = {name: tables.read(name, values) for name, values in given.items()}
        for name, column in columns.items():
            if len(column) != n_rows:
                raise DataError(
                    f"The column {name!r} has {len(column)} values, but the sample has {n_rows}."
                )
        _check_labels(given, labels)
        kept = _complete_rows(columns, drop_missing)
        numbers, factors = {}, {}
        for name in given:
            column = columns.pop(name) if kept is None else columns.pop(name)[kept]
            functions = {v.function for v in variables if v.column == name}
            if isinstance(column, Factor):
                factors[name] = column.trimmed()
                continue
            _check_numbers(name, column, variables, kept)
            if "factor" in functions:
                factors[name] = Factor.of(column)
            if functions != {"factor"}:
                numbers[name] = column.copy() if kept is None else column
        count = n_rows if kept is None else len(kept)
        for name, factor in factors.items():
            _check_levels(name, factor)
        covariates = cls(dict(formulas), numbers, factors, count, kept, n_rows - count)
        for name, factor in factors.items():
            if len(factor.levels) == count > _FEW_ROWS:
                raise DataError(
                    f"{name} has a different level in each of its {count} rows, and so would "
                    f"have as many coefficients. {IF_NO_FACTOR}"
                )
        return covariates

    @property
    def columns(self) -> dict[str, Array]:
        """The columns that are used, before any transform or coding."""
        return {
            name: self._numbers[name] if name in self._numbers else self._factors[name].values()
            for name in _used(_variables(self.formulas))
        }

    def column(self, name: str) -> Column:
        """One of them: a factor if any formula takes it for one."""
        return self._factors[name] if name in self._factors else self._numbers[name]

    def heading(self) -> list[str]:
        """A line for each effect."""
        return [f"{label}: {text}" for label, text in self.formulas.items()]

    @property
    def levels(self) -> dict[str, tuple[Level, ...]]:
        """Each factor's levels, reference first. If formulas name different ones, the first's."""
        formulas = [parse(text) for text in self.formulas.values()]
        found = {}
        for name, factor in self._factors.items():
            named = next((f.references[name] for f in formulas if name in f.references), None)
            found[name] = tuple(factor.levels[i] for i in _reference_first(name, factor, named))
        return found

    def names(self, label: str) -> tuple[str, ...]:
        """The names of one formula's coefficients."""
        return tuple(self._codings[label])

    def matrix(self, label: str) -> Array:
        """One formula's design matrix, coefficients by rows, as a new array."""
        return _matrix(self._codings[label], self._numbers, self._factors, self.n_rows, self.kept)

    def members(self) -> Iterator[tuple[str, Array]]:
        """For each level of each factor, its name and a mask of its rows."""
        for name, levels in self.levels.items():
            factor = self._factors[name]
            for level in levels:
                yield f"{name}[{spelling(level)}]", factor.codes == factor.place(level)

    def coded(self, new: Any) -> tuple[dict[str, Array], bool]:
        """Each formula's matrix for new rows, and whether they were one row of scalars.

        A scalar beside columns stands for every row.
        """
        variables = _variables(self.formulas)
        given = tables.select(new, _used(variables)) if self.formulas else {}
        columns = {name: tables.read(name, values) for name, values in given.items()}
        lengths = {name: len(columns[name]) for name in given if not tables.is_scalar(given[name])}
        if len(set(lengths.values())) > 1:
            counts = listing(f"{name!r} has {length}" for name, length in lengths.items())
            raise DataError(f"The columns have different numbers of values: {counts}.")
        _check_labels(given)
        numbers, factors = {}, {}
        for name, column in columns.items():
            _refuse(tables.missing(column), f"{name} is missing. A prediction needs its value.")
            if name in self._numbers:
                numbers[name] = _as_numbers(name, column)
                _check_numbers(name, numbers[name], variables)
            if name in self._factors:
                factors[name] = _as_levels_of(self._factors[name], name, column)
        count = max(lengths.values(), default=1)
        matrices = {k: _matrix(c, numbers, factors, count) for k, c in self._codings.items()}
        return matrices, not lengths

    def take(self, rows: npt.ArrayLike | slice) -> Covariates:
        """Some of the kept rows, as a table from which none was dropped, with the same coding."""
        chosen = np.atleast_1d(np.arange(self.n_rows)[rows])  # type: ignore[index]
        numbers = {name: values[chosen] for name, values in self._numbers.items()}
        factors = {name: factor[chosen] for name, factor in self._factors.items()}
        return Covariates(self.formulas, numbers, factors, len(chosen))

    def to_record(self) -> dict[str, Any]:
        """Everything, as data that strict JSON can hold."""
        return {
            "formulas": dict(self.formulas),
            "n_rows": self.n_rows,
            "n_dropped": self.n_dropped,
            "kept": None if self.kept is None else self.kept.tolist(),
            "numbers": {name: values.tolist() for name, values in self._numbers.items()},
            "factors": {
                name: {"levels": list(factor.levels), "codes": factor.codes.tolist()}
                for name, factor in self._factors.items()
            },
        }

    @classmethod
    def from_record(cls, content: Any) -> Covariates:
        """The inverse of `to_record`. It checks everything, since a file may have been edited."""
        try:
            count, dropped, kept = content["n_rows"], content["n_dropped"], content["kept"]
            _need(all(type(n) is int and n >= 0 for n in (count, dropped)), "the counts of rows")
            _need((kept is None) == (dropped == 0), "the rows kept")
            if kept is not None:
                kept = _saved_array(kept, count, "the rows kept", below=count + dropped)
                _need(bool(np.all(np.diff(kept) > 0)), "the rows kept")
            variables = _variables(content["formulas"])
            numbers = {k: _saved_array(v, count, repr(k)) for k, v in content["numbers"].items()}
            factors = {k: _saved_factor(k, v, count) for k, v in content["factors"].items()}
            _need(set(_used(variables)) == {*numbers, *factors}, "the names of the columns")
            for name, values in numbers.items():
                _check_numbers(name, values, variables, kept)
            return cls(dict(content["formulas"]), numbers, factors, count, kept, dropped)
        except (GenfamError, KeyError, TypeError, AttributeError, OverflowError) as error:
            reason = f"{error} is missing." if isinstance(error, KeyError) else error
            raise DataError(f"The saved covariates are damaged: {reason}") from None

    def __hash__(self) -> int:
        return hash((frozenset(self.formulas.items()), self.n_rows))

    def __reduce__(self) -> tuple[Any, ...]:
        held = self.formulas, self._numbers, self._factors, self.n_rows, self.kept, self.n_dropped
        return Covariates, held

    def __repr__(self) -> str:
        dropped = f", {self.n_dropped} dropped" if self.n_dropped else ""
        return f"<Covariates of {self.n_rows} rows{dropped}: {self.formulas}>"


# From formulas to coefficients


def _variables(formulas: Mapping[str, str]) -> list[Variable]:
    return [v for text in formulas.values() for term in parse(text).terms for v in term]


def _used(variables: Iterable[Variable]) -> list[str]:
    return list(dict.fromkeys(variable.column for variable in variables))


def _no_such_level(level: Level, factor: Factor) -> str:
    hint = suggestion(str(level), [known for known in factor.levels if isinstance(known, str)])
    return f"{hint} Its levels are {some(factor.levels)}."


def _reference_first(name: str, factor: Factor, reference: str | None) -> list[int]:
    first = 0 if reference is None else factor.place(reference)
    if reference is not None and first < 0:
        raise DataError(
            f"The reference level {reference!r} is in no row of {name} that is used."
            f"{_no_such_level(reference, factor)}"
        )
    return [first, *(place for place in range(len(factor.levels)) if place != first)]


def _plan(
    formula: Formula, numbers: Mapping[str, Array], factors: Mapping[str, Factor]
) -> list[list[list[Part]]]:
    """For each variable of each term, the parts that it contributes. Main effects come first.

    As in R, a factor leaves out its reference level if the rest of its term is in the model
    already, as the intercept always is. Otherwise every level gets an indicator.
    """

    def resolved(variable: Variable) -> Variable:
        name = variable.column
        if name in numbers:
            return variable
        if variable.function in TRANSFORMS:
            raise DataError(
                f"{variable} needs numbers, but {name} is a factor, with the levels "
                f"{some(factors[name].levels)}."
            )
        return Variable(name, "factor")

    def parts(variable: Variable, rest: set[Variable]) -> list[Part]:
        if variable.function != "factor":
            return [(variable, None)]
        name = variable.column
        places = _reference_first(name, factors[name], formula.references.get(name))
        # An earlier term spans the rest if it has nothing more than that but factors.
        spanned = any(
            rest <= term and all(v.function == "factor" for v in term - rest) for term in earlier
        )
        return [(variable, place) for place in (places[1:] if spanned else places)]

    plan = []
    earlier: list[set[Variable]] = [set()]
    for term in sorted(distinct(tuple(map(resolved, term)) for term in formula.terms), key=len):
        plan.append([parts(variable, set(term) - {variable}) for variable in term])
        earlier.append(set(term))
    return plan


def _check_count(terms: Sequence[list[list[Part]]], factors: Mapping[str, Factor]) -> None:
    counts = [math.prod(map(len, term)) for term in terms]
    if sum(counts) <= MOST_COEFFICIENTS:
        return
    largest = [parts[0][0] for parts in terms[counts.index(max(counts))]]
    sizes = {v.column: len(factors[v.column].levels) for v in largest if v.function == "factor"}
    cause = (
        f" {':'.join(map(str, largest))} alone has {max(counts)}, since "
        f"{listing(f'{name} has {size} levels' for name, size in sizes.items())}."
    )
    raise DataError(
        f"A model may have at most {MOST_COEFFICIENTS} coefficients; this one has {sum(counts)}."
        f"{cause if sizes else ''}{' ' + IF_NO_FACTOR if len(sizes) == 1 else ''}"
    )


def _coding(plan: list[list[list[Part]]], factors: Mapping[str, Factor]) -> Coding:
    def name(variable: Variable, place: int | None) -> str:
        level = "" if place is None else f"[{spelling(factors[variable.column].levels[place])}]"
        return f"{variable}{level}"

    # Within a term the first variable's levels change fastest, as in R.
    products = [parts[::-1] for term in plan for parts in itertools.product(*term[::-1])]
    names = [":".join(name(*part) for part in parts) for parts in products]
    if len(set(names)) < len(names):
        twice = collections.Counter(names).most_common(1)[0][0]
        raise DataError(f"Two coefficients would be named {twice!r}. Rename one of the columns.")
    return dict(zip(names, products, strict=True))


def _matrix(
    coding: Coding,
    numbers: Mapping[str, Array],
    factors: Mapping[str, Factor],
    n_rows: int,
    kept: Array | None = None,
) -> Array:
    def values(variable: Variable, place: int | None) -> Array:
        if place is not None:
            return np.equal(factors[variable.column].codes, place)
        column = numbers[variable.column]
        return TRANSFORMS[variable.function].apply(column) if variable.function else column

    matrix = np.empty((len(coding), n_rows))
    for row, (name, (first, *others)) in zip(matrix, coding.items(), strict=True):
        with np.errstate(over="ignore", invalid="ignore"):
            row[:] = values(*first)
            for part in others:
                row *= values(*part)
        _refuse(~np.isfinite(row), f"{name} is too large for a float. Change its unit.", kept)
    return matrix


# Checks of the columns


def _refuse(bad: Array, complaint: str, kept: Array | None = None) -> None:
    """Name the first bad row, by its place in the table before any was dropped."""
    if bad.any():
        first, more = int(bad.argmax()), np.count_nonzero(bad) - 1
        where = row_name(first if kept is None else int(kept[first]))
        raise DataError(f"{where}: {complaint}{f' ({more} more like it.)' if more else ''}")


def _check_labels(given: Mapping[str, Any], labels: Any = None) -> None:
    if isinstance(labels, Sample):
        labels = None if labels._labels is None else labels._labels.to_series()
    _check_order(**{"The sample": labels}, **{f"column {k!r}": v for k, v in given.items()})


def _complete_rows(columns: Mapping[str, Column], drop_missing: bool) -> Array | None:
    """The rows that have every value, or None if all do."""
    gaps = {name: gap for name, c in columns.items() if (gap := tables.missing(c)).any()}
    if not gaps:
        return None
    lacking = np.logical_or.reduce(list(gaps.values()))
    if lacking.all():
        empty = [name for name, gap in gaps.items() if gap.all()]
        raise DataError(f"No row is complete: values are missing in {some(empty or list(gaps))}.")
    if not drop_missing:
        first = int(lacking.argmax())
        name = next(name for name, gap in gaps.items() if gap[first])
        counts = listing(f"{np.count_nonzero(gap)} in {name}" for name, gap in gaps.items())
        raise DataError(
            f"{row_name(first)}: {name} is missing. Fill in the missing values ({counts}), or "
            f"pass drop_missing=True to leave out {np.count_nonzero(lacking)} of the "
            f"{len(lacking)} rows."
        )
    return np.flatnonzero(~lacking)


def _check_numbers(
    name: str, values: Array, variables: Iterable[Variable], kept: Array | None = None
) -> None:
    tests = {"it must be finite": np.isfinite(values)}
    for variable in dict.fromkeys(variables):
        if variable.column == name and (transform := TRANSFORMS.get(variable.function or "")):
            tests[f"{variable} needs {transform.needs}"] = transform.allows(values)
    for rule, good in tests.items():
        if not good.all():
            _refuse(~good, f"{name} is {spelling(values[good.argmin()])}, but {rule}.", kept)


def _check_levels(name: str, factor: Factor) -> None:
    if len(factor.levels) < 2:
        raise DataError(
            f"{name} is {some(factor.levels)} in every row that is used, so its effect cannot be "
            "estimated. Leave it out of the formula."
        )
    if any(isinstance(level, float) and not math.isfinite(level) for level in factor.levels):
        raise DataError(f"The levels of {name} must be finite; got {some(factor.levels)}.")


def _as_numbers(name: str, column: Column) -> Array:
    if not isinstance(column, Factor):
        return column
    if len(column) and isinstance(level := column.levels[column.codes[0]], str):
        raise DataError(f"{name} was fitted as a number; got the text {level!r:.40}.")
    return column.values().astype(float)


def _as_levels_of(fitted: Factor, name: str, column: Column) -> Factor:
    """A new column, with the codes of the one that was fitted."""
    new = column.trimmed() if isinstance(column, Factor) else Factor.of(column)
    places = []
    for code, level in enumerate(new.levels):
        places.append(fitted.place(level))
        if places[-1] < 0:
            _refuse(
                new.codes == code,
                f"{name} is {level!r:.40}, a level that the fit has not seen."
                f"{_no_such_level(level, fitted)}",
            )
    return Factor(fitted.levels, np.array(places, dtype=np.int32)[new.codes])


# Checks of a saved record


def _need(holds: bool, what: str) -> None:
    if not holds:
        raise DataError(f"{what} cannot be right.")


def _saved_array(cells: Any, count: int, what: str, below: int | None = None) -> Array:
    """A list of numbers or, with `below`, of indices."""
    kinds = {int, float} if below is None else {int}
    _need(isinstance(cells, list) and len(cells) == count and set(map(type, cells)) <= kinds, what)
    array = np.array(cells, dtype=float if below is None else np.intp)
    _need(below is None or bool(np.all((array >= 0) & (array < below))), what)
    return array


def _saved_factor(name: str, content: Any, count: int) -> Factor:
    levels, what = content["levels"], f"the levels of {name!r}"
    kinds = set(map(type, levels))
    _need(isinstance(levels, list) and (kinds in ({str}, {bool}) or kinds <= {int, float}), what)
    _need(len(set(levels)) == len(levels), what)
    factor = Factor(tuple(levels), _saved_array(content["codes"], count, what, below=len(levels)))
    _check_levels(name, factor)
    return factor
