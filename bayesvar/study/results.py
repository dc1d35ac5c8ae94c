"""What the sections of a report are made from, and what each of them gives back."""

import warnings
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from bayesvar.common.arguments import position_of
from bayesvar.comparison.compare import Comparison
from bayesvar.comparison.leads.check import LeadCheck
from bayesvar.data.dates import frequency_name
from bayesvar.errors import InputError, message_of
from bayesvar.forecasting.evaluation import ForecastEvaluation
from bayesvar.model.var import NoncausalVAR, estimates
from bayesvar.posterior.fit import Fit, build_fit, parameters_of
from bayesvar.sampling.convergence.diagnosis import Diagnosis, diagnose
from bayesvar.sampling.gibbs.starts import starting_state
from bayesvar.structural.fiscal_paths import shock_of
from bayesvar.structural.identification import identify
from bayesvar.structural.shocks import Shocks
from bayesvar.structural.summary import summarize
from bayesvar.study.keys import located
from bayesvar.study.plan import Study
from bayesvar.study.tables import Table, band, number

Kept = TypeVar("Kept")

_PERIODS = {"quarterly": "quarter", "monthly": "month", "annual": "year"}


@dataclass(frozen=True, kw_only=True, eq=False)
class Section:
    """A part of the report. `finding` holds its sentences for the top of the page.

    `draw` is called only when the figure is written, so that a rehearsal draws nothing.
    """

    title: str
    text: str
    finding: list[str] = field(default_factory=list)
    draw: Callable[[], Figure] | None = None
    caption: str = ""
    table: Table | None = None


@dataclass(frozen=True, eq=False)
class Results:
    """A study with a fit for each of its models, under the same labels.

    In a `rehearsal` the fits are made up, and there is no comparison, evaluation or check yet.
    """

    study: Study
    fits: dict[str, Fit]
    comparison: Comparison | None = None
    evaluation: ForecastEvaluation | None = None
    lead_check: LeadCheck | None = None
    rehearsal: bool = False
    _kept: dict[Hashable, Any] = field(default_factory=dict, init=False)

    @property
    def label(self) -> str:
        """The label of the study's own model."""
        return next(iter(self.fits))

    @cached_property
    def diagnoses(self) -> dict[str, Diagnosis]:
        return {label: diagnose(fit) for label, fit in self.fits.items()}

    @cached_property
    def shocks(self) -> dict[str, Shocks]:
        places = {self.label: "[identification]"}
        return {
            label: self._identify(
                fit, f"{label} VAR", places.get(label, "[identification] for [causal]")
            )
            for label, fit in self.fits.items()
        }

    def compared_shocks(self, name: str, fit: Fit) -> Shocks:
        """The shocks of one model in the comparison."""
        place = f"[identification] for {name}"
        try:
            return self.once(("shocks", fit), lambda: self._identify(fit, name, place))
        except InputError as error:
            error.add_note("To compare without identifying, set average = false in [comparison].")
            raise

    @property
    def shock(self) -> str:
        """The shock that the report follows: by default the multiplier's, or else the first."""
        names, chosen = self.shocks[self.label].names, self.study.shock
        if chosen is not None:
            with located("[identification]"):
                return names[position_of(chosen, names, argument="shock")]
        policies = map(self._multiplier_variable, ("spending", "tax"))
        usual = (shock_of(self.shocks[self.label], policy) for policy in policies)
        return next((name for name in usual if name in names), names[0])

    @property
    def focus(self) -> str:
        """The variable that the finding is about."""
        names = self.study.model.names
        usual = next((name for name in names if name != self.shock), names[0])
        return self.study.focus or self._multiplier_variable("output") or usual

    @property
    def may_drop_leads(self) -> bool:
        """Whether the study's own model has draws both with leads and without."""
        return estimates(self.study.model, "has_leads")

    @property
    def averaging(self) -> str:
        """A sentence on the draws that the results mix; empty if all have the same form."""
        if not self.may_drop_leads:
            return ""
        # Sign restrictions reweigh the draws, so these are the shocks' own.
        kept = parameters_of(self.shocks[self.label].fit)["has_leads"] == 1
        multipliers = {"multiplier", "tax_multiplier"} & set(self.study.sections)
        subject = "responses and multipliers" if multipliers else "responses"
        return (
            f"The {subject} average over having leads and not: {probability(kept)} of the draws "
            "have leads."
        )

    def once(self, key: Hashable, compute: Callable[[], Kept]) -> Kept:
        """What several sections need, computed for the first that asks."""
        if key not in self._kept:
            self._kept[key] = compute()
        return cast(Kept, self._kept[key])

    def periods(self, count: int) -> str:
        """Such as "20 quarters"."""
        word = _PERIODS.get(frequency_name(self.study.model.data.index), "period")
        return f"{count} {word}{'' if count == 1 else 's'}"

    def in_units(self, summary: pd.Series, decimals: int) -> str:
        """A change in the focus, from a row of `summarize`: such as "0.3 percent [0.1, 0.5]"."""
        unit = self.study.variables[self.focus].unit
        doubt = "" if summary["lower_90"] == summary["upper_90"] else band(summary, 90, decimals)
        parts = [number(summary["median"], decimals), unit, doubt]
        return " ".join(filter(None, parts))

    def each(self, compute: Callable[[Shocks], xr.DataArray]) -> dict[str, xr.DataArray]:
        """One result for every model."""
        return {label: compute(shocks) for label, shocks in self.shocks.items()}

    def _identify(self, fit: Fit, title: str, place: str) -> Shocks:
        study = self.study
        with located(place), warnings.catch_warnings(record=True) as caught:
            shocks = identify(fit, study.scheme, random_seed=study.sampling["random_seed"])
        for warning in caught:
            warnings.warn(
                f"{title}: " + message_of(warning.message), warning.category, stacklevel=1
            )
        return shocks

    def _multiplier_variable(self, key: str) -> str:
        tables = (self.study.sections.get(name, {}) for name in ("multiplier", "tax_multiplier"))
        return next(
            (table[key] for table in tables if table.get(key) in self.study.model.names), ""
        )


def summaries(draws: dict[str, xr.DataArray], **options: Any) -> pd.DataFrame:
    """The rows of `summarize` for every model, with its label as the first level."""
    return pd.concat(
        {label: summarize(each, **options) for label, each in draws.items()}, names=["model"]
    )


def overlay(draws: dict[str, xr.DataArray]) -> xr.DataArray | dict[str, xr.DataArray]:
    """What a plot takes. A lone model needs no name in the legend."""
    return draws if len(draws) > 1 else next(iter(draws.values()))


def probability(events: xr.DataArray | np.ndarray) -> str:
    """The share of draws in which an event holds. Draws cannot show that anything is certain."""
    share = float(events.mean())
    return "over 99%" if share > 0.99 else "under 1%" if share < 0.01 else f"{share:.0%}"


def stand_in(model: NoncausalVAR) -> Fit:
    """One made-up stable draw with the model's zeros, on which to rehearse a report."""
    standardized, n = model._standardized, len(model.names)
    # Equal coefficients would tie responses together that the model leaves free.
    generator = np.random.default_rng(0)
    state = starting_state(standardized, 0, generator)
    for coefs, free in ((state.lag_coefs, True), (state.lead_coefs, standardized.free_leads)):
        coefs[:] = free * generator.uniform(size=coefs.shape) / (2 * n * max(len(coefs), 1))
    state.scale[:] = np.eye(n) + 0.5
    return build_fit(model, standardized.named(state.at((None, None))))
