"""A distribution whose parameters are still free."""

# The methods that fit import what they need, so that evaluation alone does not wait for it.
# ruff: noqa: PLC0415

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

import attrs
import numpy.typing as npt

from genfam.api import tracing
from genfam.api.distribution import Distribution
from genfam.api.signatures import FamilySignature
from genfam.data.sample import Data, as_sample
from genfam.errors import FitWarning, ParameterError, listing, warn
from genfam.model.derived import Named, Reparameterised
from genfam.model.equations import Of, equations
from genfam.model.model import Model, check_depth
from genfam.model.parameters import Domain, Parameter
from genfam.model.steps import Source
from genfam.numerics.randomness import Seed
from genfam.status import Status
from genfam.symbolic.expr import Expr, as_expr, symbol, symbols

if TYPE_CHECKING:
    from genfam.api.fit import Fit
    from genfam.api.fitting import Fits, Start
    from genfam.api.posterior import Posterior
    from genfam.api.regression import RegressionFit
    from genfam.likelihood.estimators import MethodName


def from_source(source: Source) -> Family:
    """The family of a source that holds other models. An impossible one is refused at once."""
    check_depth(source.depth)
    model = Model.of(source)
    model.check_early()
    return Family(model)


def reparameterised(
    model: Model, parameters: Iterable[Parameter], formulas: Mapping[str, Expr]
) -> Family:
    """The family in new parameters. An old one without a formula must be among the new."""
    model.check_names(formulas)
    new = tuple(parameters)
    tracing.check_names([p.name for p in new])
    if missing := [n for n in model.names if n not in formulas and n not in {p.name for p in new}]:
        raise ParameterError(
            f"{listing(missing)} of {model} must be given a formula, or be kept as a parameter."
        )
    ordered = tuple(formulas.get(name, symbol(name)) for name in model.names)
    used, declared = {s.op.name for s in symbols(*ordered)}, {p.name for p in new}
    if used != declared:
        fault = "is not declared" if used - declared else "is not used"
        raise ParameterError(
            f"The new parameter {min(used - declared or declared - used)} {fault}."
        )
    return from_source(
        Reparameterised(name="reparameterised", parameters=new, inner=model, formulas=ordered)
    )


@attrs.frozen(repr=False, slots=False)
class Family:
    """A baseline, or any generators applied to one. Call it with values for a `Distribution`.

    Take one from `genfam.baselines`, apply a generator to one, name one in `genfam.family`, or
    write your own with `genfam.baseline`. `fit` estimates its parameters from data.

    Parameters
    ----------
    *args, **params
        In a call, a number or an array for each of `parameters`, by position or by name.

    Returns
    -------
    Distribution
        From a call.

    Examples
    --------
    >>> from genfam.baselines import weibull
    >>> from genfam.generators import kumaraswamy
    >>> kumaraswamy(weibull).parameters
    ('shape', 'scale', 'a', 'b')
    >>> weibull(shape=2, scale=10)
    weibull(shape=2, scale=10)
    """

    _model: Model

    __signature__ = FamilySignature()

    def __attrs_post_init__(self) -> None:
        if len(self._model.layers) == 1 and self._model.layers[0].step.doc:
            object.__setattr__(self, "__doc__", self._model.layers[0].step.doc)

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names of the free parameters, from the baseline outward."""
        return self._model.names

    @property
    def domains(self) -> dict[str, Domain]:
        """The values that each free parameter may take."""
        return {p.name: p.domain for p in self._model.free}

    @property
    def fixed(self) -> dict[str, float]:
        """The parameters that are held, and their values."""
        return dict(self._model.fixed)

    def __call__(self, /, *args: npt.ArrayLike, **params: npt.ArrayLike) -> Distribution:
        """The distribution with these values, given by position or by name."""
        names = self.parameters
        if len(args) > len(names):
            raise ParameterError(
                f"{self} takes {len(names)} values ({', '.join(names)}); got {len(args)}."
            )
        if twice := [name for name in names[: len(args)] if name in params]:
            raise ParameterError(f"{listing(twice)} is given both by position and by name.")
        return Distribution(self, dict(zip(names, args, strict=False)) | params)

    def fix(self, /, **values: float) -> Family:
        """The sub-model in which these parameters are held.

        Parameters
        ----------
        **values
            A number for each parameter to hold.

        Returns
        -------
        Family

        Examples
        --------
        >>> from genfam.baselines import weibull
        >>> weibull.fix(shape=2).parameters
        ('scale',)
        """
        return Family(self._model.fix(values))

    def rename(self, /, **names: str) -> Family:
        """The same family with some parameters renamed: `rename(shape="k")`."""
        self._model.check_names(names)
        new = [Parameter(names.get(p.name, p.name), p.domain) for p in self._model.free]
        return reparameterised(self._model, new, {old: symbol(name) for old, name in names.items()})

    def reparameterise(
        self, formulas: Callable[..., Mapping[str, Any]], /, **domains: Domain
    ) -> Family:
        """The same family in new parameters, which are the arguments of `formulas`, in that order.

        `formulas` returns the old parameters by name. One that keeps its name needs no entry,
        and a new one that simply stands for an old one needs no domain.

        >>> import genfam as gf
        >>> from genfam.baselines import weibull
        >>> rate = weibull.reparameterise(lambda r, shape: {"scale": 1 / r}, r=gf.positive)
        >>> print(rate(r=4, shape=1).hazard(1))
        4.0
        """
        names = tracing.argument_names(formulas, domains)
        result = tracing.call(formulas, map(symbol, names))
        if not isinstance(result, Mapping):
            raise ParameterError(
                "The function given to reparameterise must return a dict of the old parameters."
            )
        traced = {name: as_expr(value) for name, value in result.items()}
        inherited = {traced.get(p.name, p.symbol): p.domain for p in self._model.free}
        known = {name: inherited[symbol(name)] for name in names if symbol(name) in inherited}
        return reparameterised(
            self._model, tracing.parameters(names, known | domains, "reparameterise"), traced
        )

    def named(self, name: str, doc: str = "") -> Family:
        """The same family under one name, as a plugin would register it."""
        tracing.check_plugin_name(name)
        return from_source(
            Named(
                name=name, parameters=self._model.free, inner=self._model, doc=inspect.cleandoc(doc)
            )
        )

    def fit(self, data: Data, method: MethodName = "mle", start: Start = None) -> Fit:
        """Estimate the parameters from data. No start values are needed.

        Parameters
        ----------
        data
            A `Sample`, or a list, array or Series of exact times.
        method
            "mle" (maximum likelihood), "mps" (maximum product of spacings), "ls" or "wls" (least
            squares, plain or weighted), "cvm" (Cramér-von Mises), "ad" (Anderson-Darling), "rtad"
            or "ltad" (its right- and left-tail forms), "percentile" (least squares of the
            quantiles) or "rank" (median-rank regression, which also takes right censoring).
        start
            A dict, a sequence, a distribution or a fit. It optimises from there, with no search.

        Returns
        -------
        Fit
            The estimates, their standard errors, and a `status` that says what kind of maximum
            they are.

        Warns
        -----
        FitWarning
            If the status is not "converged".

        Examples
        --------
        >>> from genfam.baselines import exponential
        >>> fit = exponential.fit([1, 2, 6])
        >>> round(fit.params["scale"], 6), fit.status
        (3.0, 'converged')
        """
        from genfam.api.fitting import fit_quietly

        return fit_quietly(self, data, method, start)._warned()

    def regress(
        self,
        data: Any,
        covariates: Any,
        *,
        aft: str | None = None,
        ph: str | None = None,
        po: str | None = None,
        on: Mapping[str, str] | None = None,
        drop_missing: bool = False,
    ) -> RegressionFit:
        """Fit the family with effects of covariates, by maximum likelihood and with no start
        values.

        Parameters
        ----------
        data
            A `Sample`, or a list, array or Series of times.
        covariates
            A pandas or polars frame, or a dict of columns, with a row for each of the sample's.
        aft, ph, po
            Formulas such as "age + sex + log(dose)" for accelerated time, proportional hazards
            and proportional odds. They may be combined.
        on
            Formulas by parameter. Each is added to the parameter's log, its logit or itself.
        drop_missing
            Whether to drop the rows that lack a value in a column that is used.

        Returns
        -------
        RegressionFit
            Any status but "converged" also gives a `FitWarning`.

        Examples
        --------
        >>> from genfam.baselines import exponential
        >>> fit = exponential.regress([1, 3, 4, 8], {"arm": ["a", "a", "b", "b"]}, aft="arm")
        >>> round(fit.ratios()["aft:arm[b]"].estimate, 6)  # the means are 2 and 6
        3.0
        """
        from genfam.api.regressing import formulas_of, regress_quietly, rows_of

        rows = rows_of(data, covariates, formulas_of(aft, ph, po, on), drop_missing)
        return regress_quietly(self, *rows)._warned()

    def fit_many(
        self, samples: Iterable[Data], start: Start = None, *, method: MethodName = "mle"
    ) -> Fits:
        """Fit many samples in one batch, which is quicker than a loop over `fit`.

        Parameters
        ----------
        samples
            A 2-D array with a sample in each row, or a list of samples.
        start
            As for `fit`. It may hold an array with one value for each sample.
        method
            As for `fit`.

        Returns
        -------
        Fits
            Arrays of the estimates, standard errors and statuses, with an entry for each sample.

        Examples
        --------
        >>> from genfam.baselines import exponential
        >>> exponential.fit_many([[1, 2, 6], [4, 5, 6]]).params["scale"].round(6)
        array([3., 5.])
        """
        from genfam.api.fitting import fit_many_quietly

        fits = fit_many_quietly(self, samples, start, method)
        if (fits.status != Status.CONVERGED).any():
            warn(f"Not every fit of {self} is a regular maximum: {fits.tally()}.", FitWarning)
        return fits

    def posterior(
        self,
        data: Data,
        priors: Mapping[str, Any] | None = None,
        *,
        draws: int = 4000,
        chains: int = 4,
        rng: Seed = 0,
        covariates: Any = None,
        aft: str | None = None,
        ph: str | None = None,
        po: str | None = None,
        on: Mapping[str, str] | None = None,
        drop_missing: bool = False,
    ) -> Posterior:
        """Sample the posterior of the parameters. No start values or tuning are needed.

        Parameters
        ----------
        data
            A `Sample`, or a list, array or Series of times.
        priors
            By parameter, a genfam distribution or a continuous SciPy one. The rest get weak
            defaults that follow the data's unit, and are printed with the result.
        draws
            How many to keep, over all chains. It is rounded up to a multiple of `chains`.
        chains
            How many chains. They start from the separate maxima of the likelihood in turn.
        rng
            A seed or a NumPy generator. One seed gives one result.
        covariates, aft, ph, po, on, drop_missing
            For a regression, as for `regress`. A coefficient's prior has its name, as "aft:age".

        Returns
        -------
        Posterior
            If its chains have not mixed, or diverge, its status is "failed", with a `FitWarning`.

        Examples
        --------
        A gamma(2, 1) prior for an exponential rate gives a gamma posterior, with mean 5/10.

        >>> import genfam as gf
        >>> from genfam.baselines import exponential, gamma
        >>> by_rate = exponential.reparameterise(lambda rate: {"scale": 1 / rate}, rate=gf.positive)
        >>> round(by_rate.posterior([1, 2, 6], {"rate": gamma(2, 1)}).mean["rate"], 1)
        0.5
        """
        from genfam.api.regressing import formulas_of, rows_of
        from genfam.api.result import posterior_of
        from genfam.problems.one_sample import OneSample
        from genfam.problems.regression import Regression

        sample, rows = as_sample(data), None
        if covariates is not None:
            sample, rows = rows_of(sample, covariates, formulas_of(aft, ph, po, on), drop_missing)
        elif any(effect is not None for effect in (aft, ph, po, on)):
            raise ParameterError("A formula needs its columns: add covariates=.")
        alone = OneSample.of(self._model, sample, needs_maximum=False)
        problem = alone if rows is None else Regression(alone, rows)
        return posterior_of(self, problem, None, priors, draws, chains, rng)

    def formula(self, of: Of = "cdf") -> str:
        """One of the family's functions as plain text, an equation a line.

        Parameters
        ----------
        of
            "cdf", "pdf", "hazard" or "quantile". Each holds inside the support, and the last for
            probabilities that the cdf reaches.

        Returns
        -------
        str

        Raises
        ------
        FamilyError
            If no closed form is found for the quantile function.

        Examples
        --------
        >>> from genfam.baselines import weibull
        >>> print(weibull.formula(of="hazard"))
        h(x) = shape/scale*(x/scale)^(shape - 1)
        """
        return equations(self._model, of).text()

    def latex(self, of: Of = "cdf") -> str:
        r"""The same as `formula`, as LaTeX for mathematics mode.

        Parameters
        ----------
        of
            "cdf", "pdf", "hazard" or "quantile".

        Returns
        -------
        str

        Examples
        --------
        >>> from genfam.baselines import exponential
        >>> print(exponential.rename(scale="b").latex(of="hazard"))
        h(x) = \frac{1}{b}
        """
        return equations(self._model, of).latex()

    def _repr_latex_(self) -> str:
        return f"$\\displaystyle {self.latex()}$"

    def __str__(self) -> str:
        return str(self._model)

    def __repr__(self) -> str:
        return f"<Family {self}: {', '.join(self.parameters) or 'no free parameters'}>"
