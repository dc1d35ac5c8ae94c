"""Structural VARMA models whose roots may lie on either side of the unit circle."""

from bayesvar.svarma.checks import ShockCheck, check_shocks
from bayesvar.svarma.effects import causal_split, distribution_irf, nonlinear_irf
from bayesvar.svarma.fitting import fit
from bayesvar.svarma.laws import SkewedT
from bayesvar.svarma.probabilities import regime_probabilities
from bayesvar.svarma.process import VARMAProcess
from bayesvar.svarma.result import VARMAFit

__all__ = [
    "ShockCheck",
    "SkewedT",
    "VARMAFit",
    "VARMAProcess",
    "causal_split",
    "check_shocks",
    "distribution_irf",
    "fit",
    "nonlinear_irf",
    "regime_probabilities",
]
