"""Structural VARMA models whose roots may lie on either side of the unit circle."""

from bayesvar.svarma.checks import ShockCheck, check_shocks
from bayesvar.svarma.fitting import fit
from bayesvar.svarma.laws import SkewedT
from bayesvar.svarma.process import VARMAProcess
from bayesvar.svarma.result import VARMAFit

__all__ = ["ShockCheck", "SkewedT", "VARMAFit", "VARMAProcess", "check_shocks", "fit"]
