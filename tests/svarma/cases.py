"""Processes for the tests, the benchmark and the validation of `svarma`."""

import numpy as np
import pandas as pd

from bayesvar.svarma import SkewedT, VARMAProcess

LAG = np.array([[0.6, 0.2], [-0.3, 0.4]])
IMPACT = np.array([[1.0, 0.4], [-0.5, 1.2]])
LAWS = (SkewedT(5, 0.5), SkewedT(4, -0.3))
# The reciprocals of the moving average's roots, by the number of roots inside the circle.
_RECIPROCALS = {0: (-0.5, -0.3), 1: (-2.0, -0.4), 2: (-2.0, -2.8)}
_AXES = np.array([[1.0, 0.3], [0.5, 1.0]])


def polynomial(process):
    return np.array([process.impact, *process.ma_coefs])


def bivariate(inside, laws=LAWS):
    """A VARMA(1, 1) with 0, 1 or 2 moving-average roots inside the unit circle."""
    step = _AXES @ np.diag(_RECIPROCALS[inside]) @ np.linalg.inv(_AXES)
    return VARMAProcess([LAG], [-IMPACT @ step], IMPACT, laws)


def two_sided(seed, n=2, ar=2, ma=2):
    """A random process, with its roots on either side and none within 10% of the circle."""
    generator = np.random.default_rng(seed)
    while True:
        coefs = generator.standard_normal((ar + ma + 1, n, n))
        laws = [LAWS[j % 2] for j in range(n)]
        process = VARMAProcess(0.8 * coefs[:ar], coefs[ar + 1 :], coefs[ar], laws)
        logs = np.abs(np.log(np.abs(np.r_[process.roots, process.ar_roots])))
        if ((logs > 0.1) & (logs < 3)).all():
            return process


def autoregression(inside, laws=LAWS):
    """A VAR(1) with 0, 1 or 2 roots inside the unit circle."""
    reciprocals = {0: (0.7, -0.5), 1: (0.7, -2.0), 2: (1.4, -2.0)}[inside]
    return VARMAProcess([_AXES @ np.diag(reciprocals) @ np.linalg.inv(_AXES)], [], IMPACT, laws)


def doubly_inside():
    """A VARMA(1, 1) with one root of each polynomial inside the unit circle."""
    return VARMAProcess(autoregression(1).lag_coefs, bivariate(1).ma_coefs, IMPACT, LAWS)


def blanchard_quah(folder):
    """Growth less its mean before and after 1974, and unemployment less a linear trend."""
    raw = pd.read_csv(folder / "other" / "bqdata.csv", sep=";")
    growth, jobless = 100 * np.diff(np.log(raw["GNP"] / raw["GD87"])), raw["LHMUR"].to_numpy()[1:]
    growth = np.concatenate([part - part.mean() for part in np.split(growth, [103])])
    time = np.arange(len(growth))
    return np.column_stack([growth, jobless - np.polyval(np.polyfit(time, jobless, 1), time)])
