"""The sections of a report, in their order.

A section is a function of the `Results` that returns a `Section`, or None to stay out of the
report. Its name here names its files, and its table in the study file if `KEYS` gives it one.
Every section is rehearsed before sampling, so the checks that it makes, itself or through the
library, come in time. Forecasts, comparisons and the check of leads are too slow for that, so the
plan checks them.
"""

from collections.abc import Callable
from functools import partial

from bayesvar.study.projections import PROJECTION_KEYS
from bayesvar.study.results import Results, Section
from bayesvar.study.sections.comparison import (
    average_multiplier_section,
    average_responses_section,
    comparison_section,
    leads_section,
)
from bayesvar.study.sections.evaluation import evaluation_section
from bayesvar.study.sections.forecast import forecast_section, scenarios_section
from bayesvar.study.sections.fundamentalness import fundamentalness_section
from bayesvar.study.sections.history import history_section
from bayesvar.study.sections.identification import identification_section
from bayesvar.study.sections.leads import lead_check_section
from bayesvar.study.sections.modes import modes_section
from bayesvar.study.sections.multiplier import histogram_section, kinds_section, multiplier_section
from bayesvar.study.sections.paths import responses_section, shares_section
from bayesvar.study.sections.projections import projected_multiplier_section, projections_section
from bayesvar.study.sections.regressors import regressor_responses_section, regressors_section
from bayesvar.study.sections.shocks import shock_section, tails_section, volatility_section
from bayesvar.study.sections.taxes import tax_multiplier_section

SECTIONS: dict[str, Callable[[Results], Section | None]] = {
    "lead_check": lead_check_section,
    "multiplier": multiplier_section,
    "multiplier_histograms": histogram_section,
    "multiplier_kinds": kinds_section,
    "tax_multiplier": tax_multiplier_section,
    "regressor_responses": regressor_responses_section,
    "responses": responses_section,
    "projections": projections_section,
    "projections_multiplier": projected_multiplier_section,
    "projections_by_state": partial(projections_section, by_state=True),
    "projections_multiplier_by_state": partial(projected_multiplier_section, by_state=True),
    "variance_shares": shares_section,
    "identification": identification_section,
    "shock_series": shock_section,
    "historical_decomposition": history_section,
    "regressors": regressors_section,
    "volatility": volatility_section,
    "tails": tails_section,
    "modes": modes_section,
    "fundamentalness": fundamentalness_section,
    "comparison": comparison_section,
    "leads_probability": leads_section,
    "average_multiplier": average_multiplier_section,
    "average_responses": average_responses_section,
    "forecast": forecast_section,
    "scenarios": scenarios_section,
    "evaluation": evaluation_section,
}
KEYS = {
    "multiplier": ["spending", "output", "ratio", "rate", "regressor", "differenced"],
    "tax_multiplier": ["tax", "output", "ratio", "per", "shock", "regressor", "differenced"],
    "responses": ["cumulative", "size", "size_of", "joint"],
    "projections": PROJECTION_KEYS,
    "historical_decomposition": ["variables", "draws"],
    "fundamentalness": ["panel", "factors", "lags", "shock", "level", "robust", "bootstrap"],
}
