"""The section on one data set: its summary, the fits, their tests and their plots."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from genfam import plots
from genfam.api.family import Family
from genfam.api.fit import Fit
from genfam.api.ratio_test import lr_test, place_of
from genfam.api.vuong import vuong_test
from genfam.data.sample import Sample
from genfam.errors import GenfamError
from genfam.inference.goodness import STATISTICS
from genfam.report import formulas, measures, records
from genfam.report.latex_tables import as_number, footnotes, marked_name
from genfam.report.manuscript.figures import add_figure
from genfam.report.manuscript.members import baseline_of, usual_rivals
from genfam.report.manuscript.parts import Part, Tex, code, name, text
from genfam.selection.comparison import Comparison, compare
from genfam.selection.limits import is_ordinary
from genfam.status import NO_MAXIMUM, Status
from genfam.tables import Table

_BOOTSTRAP = 199
_LARGEST_REFITTED = 2000
"""More rows than this would take minutes to bootstrap."""
_CURVES = 4
_RIVALS_TESTED = 2
"""Of the usual rivals, the best so many. Sub-models and the user's rivals are all tested."""
_TIE = 1e-3
"""Criteria that are this close differ only by the optimiser's tolerance."""


@attrs.frozen
class Data:
    """A sample, its name in the paper, and what is known of its source."""

    name: str
    sample: Sample
    description: str = ""


@attrs.define
class Application:
    """Writes one data set's section."""

    family: Family
    data: Data
    number: int
    seed: int
    part: Part = attrs.field(factory=Part)

    def _table(self, caption: str, *more: Any, **options: Any) -> None:
        self.part.table(f"{text(self.data.name)}: {caption}.", *more, **options)

    def summary(self) -> None:
        sample = self.data.sample
        self.part.say(text(self.data.description), text(f"n = {sample}."))
        if sample.is_complete:
            x, spread = sample.time, sample.time.std()
            z = (x - x.mean()) / spread if spread else np.full(len(x), np.nan)
            quartiles = np.quantile(x, [0, 0.25, 0.5, 0.75, 1])
            figures = dict(zip(("min", "Q1", "median", "Q3", "max"), quartiles, strict=True))
            figures |= {"mean": x.mean(), "s.d.": x.std(ddof=1)}
            figures |= {"skewness": np.mean(z**3), "kurtosis": np.mean(z**4)}
        else:  # Moments of censored times would describe the test, and not the lifetimes.
            times = np.r_[sample.lower, sample.upper]
            times = times[np.isfinite(times)]
            figures = {**sample.counts(), "first time": times.min(), "last time": times.max()}
        self._table("summary", list(figures), [list(figures.values())])
        self.part.results["summary"] = {"n": sample.n} | figures

    def _measures(self, caption: str, table: Table, fits: Sequence[Fit]) -> None:
        statuses = {str(fit.family): fit.status for fit in fits}
        rows = [(_marked(family, statuses[family]), *rest) for family, *rest in table.rows]
        notes = [*map(text, table.notes), *footnotes(fits)]
        if rows:
            self._table(caption, ("Family", *table.columns[1:]), rows, table.formats, notes)
        else:
            self.part.say(*map(text, table.notes))

    def fits(self, ranking: Comparison) -> None:
        fits = ranking.fits
        for family, why in ranking.failures.items():
            self.part.say(f"{code(family)} could not be fitted.", text(why))
        if fits:
            rows = [(_marked(str(fit.family), fit.status), _estimates(fit)) for fit in fits]
            caption = "maximum likelihood estimates (standard errors), in order of AIC"
            self._table(caption, ("Family", "Estimates"), rows, notes=footnotes(fits))
            self._measures("information criteria", measures.criteria(fits), fits)
            self._measures("goodness of fit", measures.goodness(fits), fits)
        self.part.results["limits"] = {str(f.family): f.limit.to_dict() for f in fits if f.limit}

    def intervals(self, fit: Fit) -> None:
        if fit.limit:
            self.part.say(
                f"The likelihood of {code(fit.family)} has no interior maximum on these data. It",
                f"tends to that of {code(fit.limit.family)}, whose intervals are given instead.",
            )
            fit = fit.limit
        self.part.say(*map(text, fit.notes))
        if not is_ordinary(fit):
            self.part.say("Such a fit is given no confidence limits, and no bootstrap test.")
            return
        wald, profile = fit.confint(), fit.confint(method="profile")
        rows = [(name(n), v, fit.se[n], *wald[n], *profile[n]) for n, v in fit.params.items()]
        ends = "Wald low", "Wald high", "profile low", "profile high"
        if rows:
            caption = rf"95\% confidence limits for {code(fit.family)}"
            self._table(caption, ("Parameter", "estimate", "s.e.", *ends), rows)
        found = {"family": str(fit.family), "wald": dict(wald), "profile": dict(profile)}
        self.part.results["intervals"] = found

    def goodness(self, fit: Fit) -> None:
        if not is_ordinary(fit := fit.limit or fit):
            return
        if len(fit.sample) > _LARGEST_REFITTED:
            raise GenfamError(f"It is left out for more than {_LARGEST_REFITTED:,} rows.")
        test = fit.gof(_BOOTSTRAP, self.seed)
        rows = [(t, getattr(test, n), getattr(test, f"{n}_pvalue")) for n, t in STATISTICS.items()]
        self._table(
            f"tests of the fit of {code(fit.family)}, from {_BOOTSTRAP} refitted bootstrap samples",
            ("Statistic", "value", "p"),
            [row for row in rows if not math.isnan(row[1])],
            {"p": ".3f"},
        )
        self.part.results["goodness_of_fit"] = attrs.asdict(test)

    def tests(self, fit: Fit, others: Sequence[Fit], nested: Sequence[Family]) -> None:
        found = [_test(fit, other, other.family in nested) for other in others]
        notes = list(dict.fromkeys(note for row in found for note in row["notes"]))
        rows = [
            (
                Tex(
                    text(row["against"])
                    + "".join(f"$^{{({notes.index(n) + 1})}}$" for n in row["notes"])
                ),
                *(row[key] for key in ("test", "statistic", "df", "pvalue")),
            )
            for row in found
        ]
        legend = "A positive Vuong statistic favours the paper's family." * (
            len(nested) < len(rows)
        )
        if rows:
            self._table(
                f"tests of {code(self.family)} against its sub-models and chief rivals",
                ("Against", "Test", "statistic", "df", "p"),
                rows,
                {"statistic": ".3f", "p": ".3g"},
                [legend, *(f"$^{{({i})}}${text(note)}" for i, note in enumerate(notes, 1))],
            )
        self.part.results["tests"] = found

    def plots(self, fits: Sequence[Fit]) -> None:
        kinds: dict[str, Callable[..., Any]] = {
            "density": plots.density,
            "survival": plots.survival,
            "hazard": plots.hazard,
            "P-P": plots.pp,
            "Q-Q": _qq,
        }
        panels = {"total time on test": functools.partial(plots.ttt, self.data.sample)}
        panels |= {
            title: functools.partial(plot, list(dict.fromkeys(fits)))
            for title, plot in kinds.items()
            if fits
        }
        caption = (
            f"{text(self.data.name)}: the data"
            + ", and some fits. A fit that tends to a limit is drawn as that limit" * bool(fits)
        )
        file = f"data-{self.number}.pdf"
        add_figure(self.part, file, f"{caption}.", panels, across=3, one_legend=True)

    def bayes(self, priors: Mapping[str, Any]) -> None:
        posterior = self.family.posterior(self.data.sample, priors, rng=self.seed)
        table = posterior.summary(posterior.interval(0.95, "hpd"))
        self._table(
            f"the posterior, with status {posterior.status}",
            table.columns,
            [(name(n), *rest) for n, *rest in table.rows],
            table.formats,
            [text(note.removesuffix(".") + ".") for note in table.notes],
        )
        self.part.results["posterior"] = posterior.to_dict()
        panels = {"predictive survival": lambda ax: posterior.plot("survival", ax)}
        caption = f"{text(self.data.name)}: the posterior's survival curve."
        add_figure(self.part, f"posterior-{self.number}.pdf", caption, panels)


def _marked(family: str, status: str) -> Tex:
    return Tex(text(family) + marked_name("", status).removeprefix(r"\raggedright "))


def _qq(fits: Sequence[Fit], ax: Any) -> None:
    """The Q-Q plot, unless a fit is so far out on a ridge that its quantiles are lost."""
    for fit in filter(_is_on_ridge, fits):
        half = fit.distribution.cdf(np.inf) / 2
        if not np.isclose(fit.distribution.cdf(fit.distribution.ppf(half)), half):
            raise GenfamError(f"The quantiles of {fit.family} cannot be computed at its estimates.")
    plots.qq(fits, ax)


def _is_on_ridge(fit: Fit) -> bool:
    return fit.status == Status.BOUNDARY and not is_ordinary(fit)


def _estimates(fit: Fit) -> Tex:
    if fit.status in NO_MAXIMUM:
        return Tex("none")
    if fit.limit:
        return Tex(f"tends to {text(fit.limit.family)}: {_estimates(fit.limit)}")
    return Tex(
        ", ".join(
            f"{name(n)}~=~{as_number(value, '#.4g')}~({as_number(fit.se[n], '#.3g')})"
            for n, value in fit.params.items()
        )
    )


def _test(fit: Fit, other: Fit, is_nested: bool) -> dict[str, Any]:
    row = {"against": str(other.family), "test": "likelihood ratio" if is_nested else "Vuong"}
    try:
        test = lr_test(other, fit) if is_nested else vuong_test(fit, other)
    except GenfamError as error:
        return row | dict.fromkeys(["statistic", "df", "pvalue"]) | {"notes": [str(error)]}
    figures = {"statistic": test.statistic, "df": getattr(test, "df", None), "pvalue": test.pvalue}
    return row | figures | {"notes": list(test.notes)}


def _verdict(fit: Fit | None, baseline: Fit | None) -> dict[str, Any]:
    """Whether the fit is better than its baseline's, by more than its extra parameters cost."""
    if fit is None or baseline is None:
        return {"beats": None}
    gains = {f"{c}_gain": getattr(baseline, c) - getattr(fit, c) for c in ("aic", "bic")}
    test = _test(fit, baseline, is_nested=True)
    is_valid = not test["notes"]  # The application's own table gives a doubtful one, and says why.
    return {
        "beats": gains["aic_gain"] > _TIE,
        "extra_parameters": fit.n_params - baseline.n_params,
        "loglik_gain": fit.loglik - baseline.loglik,
        **gains,
        "pvalue": test["pvalue"] if is_valid else None,
        "status": fit.status,
        "limit": str(fit.limit.family) if fit.limit else None,
    }


def application(
    family: Family,
    data: Data,
    number: int,
    rivals: Sequence[Family],
    priors: Mapping[str, Any] | None,
    seed: int,
) -> Part:
    """One data set's section. With `priors`, even if empty, it has a Bayesian fit too."""
    section = Application(family, data, number, seed)
    part, baseline, about = section.part, baseline_of(family), f"for {data.name}"
    part.results = {"ranking": [], "verdict": {"beats": None}}
    part.say(rf"\section{{Application: {text(data.name)}}}")
    with part.attempt(f"the summary {about}"):
        section.summary()
    nested, usual, fits = [], [], dict[Family, Fit]()
    with part.attempt(f"the sub-models and usual rivals {about}"):
        usual = usual_rivals(family, data.sample)
        nested = [sub for _, sub in formulas.submodels(family)]
    with part.attempt(f"the fits {about}"):
        ranking = compare(
            data.sample, [family, *filter(None, [baseline]), *nested, *rivals, *usual]
        )
        part.results["ranking"] = records.of_ranking(ranking)
        fits = {fit.family: fit for fit in ranking if fit.status not in NO_MAXIMUM}
        part.results["verdict"] = _verdict(
            fits.get(family), fits.get(baseline) if baseline else None
        )
        section.fits(ranking)
    if own := fits.get(family):
        with part.attempt(f"the confidence limits {about}"):
            section.intervals(own)
        with part.attempt(f"the bootstrap test of fit {about}"):
            section.goodness(own)
        with part.attempt(f"the tests {about}"):
            wanted = [baseline, *nested, *rivals]
            wanted += [f for f in fits if f not in (family, *wanted)][:_RIVALS_TESTED]
            others = [fit for f, fit in fits.items() if f in wanted and f != family]
            inside = [o.family for o in others if o.family in nested or _is_inside(o, own)]
            section.tests(own, others, inside)
    with part.attempt(f"the plots {about}"):
        shown = dict.fromkeys(f for f in (family, baseline, *fits) if f in fits)
        section.plots([fits[f].limit or fits[f] for f in shown if f][:_CURVES])
    if priors is not None:
        part.say(r"\subsection*{Bayesian fit}")
        with part.attempt(f"the Bayesian fit {about}"):
            section.bayes(priors)
    return part


def _is_inside(other: Fit, fit: Fit) -> bool:
    """Whether a rival proves to be a sub-model or a limit, for which Vuong's test is not valid."""
    return other.n_params < fit.n_params and place_of(other, fit) != "outside"
