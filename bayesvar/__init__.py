"""Bayesian noncausal VARs for shocks that people see coming."""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

# Each public name and the module that defines it. A module is imported when one of its names is
# first used, so `import bayesvar` does not wait for Numba, ArviZ or Matplotlib.
_EXPORTS = {
    "datasets": "data.datasets",
    "read_table": "data.reading.table",
    "transforms": "data.transforms",
    "Minnesota": "model.priors.minnesota",
    "NoncausalProcess": "model.process",
    "NoncausalVAR": "model.var",
    "sample": "sampling.sample",
    "extend": "sampling.sample",
    "save": "posterior.storage",
    "load": "posterior.storage",
    "Fit": "posterior.fit",
    "as_fit": "posterior.external",
    "pymc_model": "sampling.nuts.model",
    "pymc_parameters": "sampling.nuts.model",
    "pymc_log_likelihood": "sampling.nuts.terms",
    "pymc_stability": "sampling.nuts.terms",
    "diagnose": "sampling.convergence.diagnosis",
    "Diagnosis": "sampling.convergence.diagnosis",
    "sample_prior_predictive": "checking.predictive",
    "sample_posterior_predictive": "checking.predictive",
    "check_residuals": "checking.residuals",
    "ResidualCheck": "checking.residuals",
    "pymc_log_stable_mass": "sampling.nuts.stable_mass",
    "log_evidence": "comparison.evidence.estimate",
    "Evidence": "comparison.evidence.estimate",
    "model_grid": "comparison.candidates",
    "compare": "comparison.compare",
    "Comparison": "comparison.compare",
    "identify": "structural.identification",
    "Shocks": "structural.identification",
    "Recursive": "structural.schemes.recursive",
    "MaxShare": "structural.schemes.max_share",
    "LongRun": "structural.schemes.long_run",
    "Signs": "structural.schemes.restrictions",
    "Proxy": "structural.schemes.proxy",
    "irf": "structural.responses",
    "multiplier": "structural.multipliers",
    "variance_shares": "structural.shares",
    "shock_series": "structural.series",
    "historical_decomposition": "structural.history",
    "summarize": "structural.summary",
    "forecast": "forecasting.forecast",
    "evaluate_forecasts": "forecasting.evaluation",
    "ForecastEvaluation": "forecasting.evaluation",
    "plot_forecast": "plots.forecasts",
    "plot_forecast_evaluation": "plots.forecasts",
    "plot_irf": "plots.structural",
    "plot_multiplier": "plots.structural",
    "plot_variance_shares": "plots.structural",
    "plot_shock_series": "plots.structural",
    "plot_multiplier_histograms": "plots.histograms",
    "plot_historical_decomposition": "plots.history",
    "plot_dof": "plots.posterior",
    "plot_residual_check": "plots.residuals",
    "plot_shock_check": "plots.svarma",
    "fundamentalness": "fundamentalness",
    "svarma": "svarma",
    "experiments": "experiments",
    "InputError": "errors",
    "BayesvarWarning": "errors",
    "ConvergenceWarning": "errors",
    "DataWarning": "errors",
    "IdentificationWarning": "errors",
}
_MODULES = {"datasets", "experiments", "fundamentalness", "svarma", "transforms"}

__all__ = sorted(_EXPORTS)

if TYPE_CHECKING:
    from bayesvar import experiments as experiments
    from bayesvar import fundamentalness as fundamentalness
    from bayesvar import svarma as svarma
    from bayesvar.checking.predictive import (
        sample_posterior_predictive as sample_posterior_predictive,
    )
    from bayesvar.checking.predictive import sample_prior_predictive as sample_prior_predictive
    from bayesvar.checking.residuals import ResidualCheck as ResidualCheck
    from bayesvar.checking.residuals import check_residuals as check_residuals
    from bayesvar.comparison.candidates import model_grid as model_grid
    from bayesvar.comparison.compare import Comparison as Comparison
    from bayesvar.comparison.compare import compare as compare
    from bayesvar.comparison.evidence.estimate import Evidence as Evidence
    from bayesvar.comparison.evidence.estimate import log_evidence as log_evidence
    from bayesvar.data import datasets as datasets
    from bayesvar.data import transforms as transforms
    from bayesvar.data.reading.table import read_table as read_table
    from bayesvar.errors import BayesvarWarning as BayesvarWarning
    from bayesvar.errors import ConvergenceWarning as ConvergenceWarning
    from bayesvar.errors import DataWarning as DataWarning
    from bayesvar.errors import IdentificationWarning as IdentificationWarning
    from bayesvar.errors import InputError as InputError
    from bayesvar.forecasting.evaluation import ForecastEvaluation as ForecastEvaluation
    from bayesvar.forecasting.evaluation import evaluate_forecasts as evaluate_forecasts
    from bayesvar.forecasting.forecast import forecast as forecast
    from bayesvar.model.priors.minnesota import Minnesota as Minnesota
    from bayesvar.model.process import NoncausalProcess as NoncausalProcess
    from bayesvar.model.var import NoncausalVAR as NoncausalVAR
    from bayesvar.plots.forecasts import plot_forecast as plot_forecast
    from bayesvar.plots.forecasts import plot_forecast_evaluation as plot_forecast_evaluation
    from bayesvar.plots.histograms import plot_multiplier_histograms as plot_multiplier_histograms
    from bayesvar.plots.history import (
        plot_historical_decomposition as plot_historical_decomposition,
    )
    from bayesvar.plots.posterior import plot_dof as plot_dof
    from bayesvar.plots.residuals import plot_residual_check as plot_residual_check
    from bayesvar.plots.structural import plot_irf as plot_irf
    from bayesvar.plots.structural import plot_multiplier as plot_multiplier
    from bayesvar.plots.structural import plot_shock_series as plot_shock_series
    from bayesvar.plots.structural import plot_variance_shares as plot_variance_shares
    from bayesvar.plots.svarma import plot_shock_check as plot_shock_check
    from bayesvar.posterior.external import as_fit as as_fit
    from bayesvar.posterior.fit import Fit as Fit
    from bayesvar.posterior.storage import load as load
    from bayesvar.posterior.storage import save as save
    from bayesvar.sampling.convergence.diagnosis import Diagnosis as Diagnosis
    from bayesvar.sampling.convergence.diagnosis import diagnose as diagnose
    from bayesvar.sampling.nuts.model import pymc_model as pymc_model
    from bayesvar.sampling.nuts.model import pymc_parameters as pymc_parameters
    from bayesvar.sampling.nuts.stable_mass import pymc_log_stable_mass as pymc_log_stable_mass
    from bayesvar.sampling.nuts.terms import pymc_log_likelihood as pymc_log_likelihood
    from bayesvar.sampling.nuts.terms import pymc_stability as pymc_stability
    from bayesvar.sampling.sample import extend as extend
    from bayesvar.sampling.sample import sample as sample
    from bayesvar.structural.history import historical_decomposition as historical_decomposition
    from bayesvar.structural.identification import Shocks as Shocks
    from bayesvar.structural.identification import identify as identify
    from bayesvar.structural.multipliers import multiplier as multiplier
    from bayesvar.structural.responses import irf as irf
    from bayesvar.structural.schemes.long_run import LongRun as LongRun
    from bayesvar.structural.schemes.max_share import MaxShare as MaxShare
    from bayesvar.structural.schemes.proxy import Proxy as Proxy
    from bayesvar.structural.schemes.recursive import Recursive as Recursive
    from bayesvar.structural.schemes.restrictions import Signs as Signs
    from bayesvar.structural.series import shock_series as shock_series
    from bayesvar.structural.shares import variance_shares as variance_shares
    from bayesvar.structural.summary import summarize as summarize
else:
    # Hidden from type checkers, which would otherwise accept any misspelt name.
    def __getattr__(name: str) -> object:
        if name not in _EXPORTS:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        module = import_module(f"{__name__}.{_EXPORTS[name]}")
        globals()[name] = module if name in _MODULES else getattr(module, name)
        return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
