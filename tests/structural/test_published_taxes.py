"""Least-squares estimates of two published studies, passed through the schemes as draws."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import bayesvar as bv
from bayesvar.model.parameters import Parameters
from bayesvar.model.var import design_of
from bayesvar.numerics.least_squares import regress, with_lags
from bayesvar.posterior.fit import build_fit

pytestmark = pytest.mark.filterwarnings("ignore::bayesvar.BayesvarWarning")


def read(folder, name, first):
    if not (path := folder / "studies" / name).exists():
        pytest.skip(f"{path} is missing")
    table = pd.read_excel(path)
    return table.set_axis(pd.period_range(first, periods=len(table), freq="Q"))


def least_squares(data, **options):
    model = bv.NoncausalVAR(data, lags=4, leads=0, intercept=True, errors=bv.Gaussian(), **options)
    n, rows = data.shape[1], with_lags(model.detrended.to_numpy(), 4)
    coefs, errors = regress(rows[:, :n], np.hstack([rows[:, n:], design_of(model)[4:]]))
    blocks = {
        "lag_coefs": coefs[: 4 * n].reshape(4, n, n).swapaxes(1, 2),
        "lead_coefs": np.empty((0, n, n)),
        "scale": np.cov(errors.T),
        "exog_coefs": coefs[4 * n :].T,
    }
    return build_fit(model, Parameters(blocks).map(lambda x: x[None, None]))


@pytest.mark.parametrize(("step", "expected"), [(1, [1.30, 0.42]), (-1, [0.38, 1.41])])
def test_mertens_and_ravn(data_folder, step, expected):
    table = read(data_folder, "MR_AER_DATASET.xlsx", "1950Q1")
    fit = least_squares(table[["APITR", "ACITR", "PITB", "CITB", "GOV", "RGDP", "DEBT"]])
    shocks = bv.identify(fit, bv.Proxy(table[["m_PI", "m_CI"][::step]], noise=False))
    assert shocks.scheme.variables == ("APITR", "ACITR")[::step]
    cuts = [
        bv.irf(shocks, shock=shock, size=-1, size_of=rate, horizons=[0]).sel(response="RGDP").item()
        for shock, rate in zip(shocks.names, shocks.scheme.variables, strict=True)
    ]
    assert_allclose(cuts, expected, atol=0.005)


def test_blanchard_and_perotti(data_folder):
    data = read(data_folder, "bp_data_ds.xlsx", "1946Q1").loc["1960Q1":"1997Q4", ["TT", "GG", "XX"]]
    dummies = [bv.transforms.dummy(data, pd.Period("1975Q2") + lag) for lag in range(5)]
    fit = least_squares(data, trend="quadratic", exog=dummies)
    shocks = bv.identify(fit, bv.Elasticities({"TT": {"XX": 2.08}, "GG": {}}))
    options = {"output": "XX", "horizons": [0, 3, 7, 11, 19]}
    cut = bv.tax_multiplier(shocks, tax="TT", ratio=5.82, per="shock", **options)
    assert_allclose(cut[0, 0], [0.64, 0.68, 0.70, 0.44, 0.23], atol=0.006)
    peak = bv.tax_multiplier(shocks, tax="TT", ratio=5.82, kind="peak", **options)
    assert peak[0, 0, -1] == pytest.approx(0.97, abs=0.006)
    spending = bv.multiplier(
        bv.identify(fit, bv.Elasticities({"GG": {}})),
        spending="GG",
        ratio=4.78,
        kind="dynamic",
        **options,
    )
    assert_allclose(spending[0, 0], [1.23, 0.85, 0.73, 1.09, 0.90], atol=0.006)
