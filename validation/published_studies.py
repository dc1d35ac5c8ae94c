"""Causal posteriors against least squares, in three fiscal studies and one of news in levels.

Least squares is computed here, without the package. A posterior median should lie within half a
posterior standard deviation of it. Where `Hierarchical()` moves one further, a loose prior should
close the gap.
"""

import argparse
import os
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import bayesvar as bv
from bayesvar.model.var import design_of
from bayesvar.posterior.fit import spaced_draws

LAGS, LARGEST_GAP = 4, 0.5
LOOSE = bv.Minnesota(own_lag_mean=1, lag_tightness=10, cross=1, exog_tightness=100)
PRIORS = {"hierarchical": bv.Hierarchical(), "loose": LOOSE}
TRENDS = {"constant": 1, "quadratic": 3}


class Study(NamedTuple):
    data: pd.DataFrame
    # Each gives the figures by name: from residuals and weights Ψ, and as draws from a fit.
    by_least_squares: Callable
    by_posterior: Callable
    # The same figures from a separate implementation, to two decimals.
    reference: tuple[float, ...] = ()
    trend: str = "constant"
    exog: pd.DataFrame | None = None


def least_squares(study):
    """The residuals, and the weights Ψ_0..Ψ_40 of the moving average."""
    y, (periods, n) = study.data.to_numpy(), study.data.shape
    columns = [y[LAGS - lag : periods - lag] for lag in range(1, LAGS + 1)]
    columns.append(np.vander(np.linspace(0, 1, periods - LAGS), TRENDS[study.trend]))
    columns += [] if study.exog is None else [study.exog.to_numpy()[LAGS:]]
    x = np.hstack(columns)
    coefs = np.linalg.lstsq(x, y[LAGS:], rcond=None)[0]
    companion = np.vstack([coefs[: n * LAGS].T, np.eye(n * (LAGS - 1), n * LAGS)])
    weights = [np.linalg.matrix_power(companion, k)[:n, :n] for k in range(41)]
    return y[LAGS:] - x @ coefs, np.array(weights)


def ramey_zubairy(folder):
    columns = ["news", "ngov", "rgdp", "pgdp", "rgdp_pott6"]
    raw = bv.read_table(folder / "studies/RZDAT.xlsx", sheet="rzdat", columns=columns)
    potential = raw.rgdp_pott6 * raw.pgdp
    shares = {
        "news": raw.news / potential.shift(),
        "spending": raw.ngov / potential,
        "gdp": raw.rgdp / raw.rgdp_pott6,
    }
    labels = {7: "multiplier over 2 years", 15: "multiplier over 4 years"}

    def by_least_squares(errors, weights):
        sums = (weights @ errors.T @ errors[:, 0]).cumsum(axis=0)
        return {label: sums[k, 2] / sums[k, 1] for k, label in labels.items()}

    def by_posterior(fit):
        options = {"spending": "spending", "output": "gdp", "ratio": 1, "horizons": list(labels)}
        draws = bv.multiplier(bv.identify(fit), shock="news", **options)
        return {label: draws.sel(horizon=k) for k, label in labels.items()}

    return Study(pd.DataFrame(shares).dropna(), by_least_squares, by_posterior, (0.61, 0.64))


def mertens_ravn(folder):
    raw = bv.read_table(folder / "studies/MR_AER_DATASET.xlsx", sheet="Quarterly")
    data = raw[["APITR", "ACITR", "PITB", "CITB", "GOV", "RGDP", "DEBT"]]
    proxies, gdp = raw[["m_PI", "m_CI"]].set_axis(["APITR", "ACITR"], axis=1), 5
    cases = {
        f"GDP on impact, {name} {place}": (name, order)
        for name, other in (("APITR", "ACITR"), ("ACITR", "APITR"))
        for place, order in (("first", [name, other]), ("second", [other, name]))
    }

    def impacts(errors):
        """Their appendix's formulas, with 1 for the tax rates and 2 for the rest."""
        figures = {}
        for label, (name, order) in cases.items():
            ordered = errors[:, [*data.columns.get_indexer(order), *range(2, 7)]]
            moments, sigma = ordered.T @ proxies[order].to_numpy()[LAGS:], np.cov(ordered.T)
            ratio = moments[2:] @ np.linalg.inv(moments[:2])  # β21 β11⁻¹
            s11, s21, s22 = sigma[:2, :2], sigma[2:, :2], sigma[2:, 2:]
            gap = s21 - ratio @ s11
            z = ratio @ s11 @ ratio.T - s21 @ ratio.T - ratio @ s21.T + s22
            b12b12 = gap.T @ np.linalg.solve(z, gap)
            b22b22 = s22 + ratio @ (b12b12 - s11) @ ratio.T
            feedback = (b12b12 @ ratio.T + gap.T) @ np.linalg.inv(b22b22)  # β12 β22⁻¹
            loop = np.eye(2) - feedback @ ratio
            b11 = np.linalg.solve(loop, np.linalg.cholesky(loop @ (s11 - b12b12) @ loop.T))
            j = order.index(name)
            figures[label] = -(ratio @ b11)[gdp - 2, j] / b11[j, j]
        return figures

    def by_least_squares(errors, weights):
        figures = impacts(errors)
        return figures | {f"{label}, no proxy noise": value for label, value in figures.items()}

    def by_posterior(fit):
        """The same formulas on each draw's errors show how much of a gap is due to the VAR."""
        figures, draws = {}, spaced_draws(fit, 100)[0].pooled()
        errors = draws.errors(fit.model.detrended.to_numpy(), design_of(fit.model))
        plain = pd.DataFrame(map(impacts, errors)).add_suffix(", no proxy noise")
        for label, (name, order) in cases.items():
            shocks = bv.identify(fit, bv.Proxy(proxies[order]), random_seed=1)
            cut = bv.irf(shocks, shock=name, horizons=[0], size=-1, size_of=name)
            figures[label] = cut.sel(response="RGDP")
        return figures | dict(plain.items())

    return Study(data, by_least_squares, by_posterior, (1.30, 1.41, 0.38, 0.42) * 2)


def blanchard_perotti(folder):
    raw = bv.read_table(folder / "studies/bp_data_ds.xlsx").loc["1960Q1":"1997Q4"]
    data, horizons, elasticity = raw[["TT", "GG", "XX"]], [0, 3, 7, 11, 19], 2.08
    rebate = bv.transforms.dummy(data, "1975Q2")
    exog = pd.DataFrame({f"rebate {lag}": rebate.shift(lag, fill_value=0) for lag in range(5)})
    per_tax, per_spending = (raw.GDP / raw.TAX).mean(), (raw.GDP / raw.GCN).mean()

    def named(tax, spending):
        paths = {"tax cut": tax, "spending": spending}
        return {f"{k} at {h}": x[..., i] for k, x in paths.items() for i, h in enumerate(horizons)}

    def by_least_squares(errors, weights):
        tax, spending = errors[:, 0] - elasticity * errors[:, 2], errors[:, 1]
        tax, spending = (weights[horizons, 2] @ errors.T @ u / (u @ u) for u in (tax, spending))
        return named(-per_tax * tax, per_spending * spending)

    def by_posterior(fit):
        taxes = bv.identify(fit, bv.Elasticities({"TT": {"XX": elasticity}}))
        spending = bv.identify(fit, bv.Elasticities({"GG": {}}))
        options = {"output": "XX", "horizons": horizons}
        return named(
            bv.tax_multiplier(taxes, tax="TT", ratio=per_tax, per="shock", **options),
            bv.multiplier(spending, spending="GG", ratio=per_spending, kind="dynamic", **options),
        )

    reference = 0.64, 0.68, 0.70, 0.44, 0.23, 1.23, 0.85, 0.73, 1.09, 0.90
    return Study(data, by_least_squares, by_posterior, reference, "quadratic", exog)


def news_in_levels(folder):
    """As in Beaudry and Portier (2006), news moves stock prices at once but not productivity."""
    columns = ["ltfp_util", "stockp_sh", "rcons", "tothours", "pgdp", "pop"]
    raw = bv.read_table(folder / "us-fiscal/Technology_data.xlsx", sheet="techdat", columns=columns)
    totals = {"stocks": raw.stockp_sh / raw.pgdp, "consumption": raw.rcons, "hours": raw.tothours}
    per_head = {name: np.log(total / raw["pop"]) for name, total in totals.items()}
    data = 100 * pd.DataFrame({"tfp": raw.ltfp_util} | per_head).dropna()
    cells = {f"{name} at {k}": (k, i) for i, name in enumerate(data) for k in (8, 20, 40)}

    def by_least_squares(errors, weights):
        responses = weights @ np.linalg.cholesky(np.cov(errors.T))[:, 1]
        return {label: responses[cell] for label, cell in cells.items()}

    def by_posterior(fit):
        responses = bv.irf(bv.identify(fit), shock="stocks", horizons=range(41))
        return {label: responses[..., k, i] for label, (k, i) in cells.items()}

    return Study(data, by_least_squares, by_posterior)


def table_of(study, draws):
    """Least squares, and under each prior the median and its gap in standard deviations."""
    table = pd.DataFrame(
        {"least squares": study.by_least_squares(*least_squares(study))}, dtype=float
    )
    if study.reference:
        table.insert(0, "reference", study.reference)
    form = {"lags": LAGS, "leads": 0, "trend": study.trend, "exog": study.exog, "intercept": True}
    for name, prior in PRIORS.items():
        model = bv.NoncausalVAR(study.data, prior=prior, errors=bv.Gaussian(), **form)
        fit = bv.sample(model, draws=draws, random_seed=1, progressbar=False)
        # A ratio has no variance, so half the 68% band stands for the standard deviation.
        quantiles = [np.quantile(x, [0.16, 0.5, 0.84]) for x in study.by_posterior(fit).values()]
        low, table[name], high = np.transpose(quantiles)
        table[f"{name} gap"] = (table[name] - table["least squares"]) / ((high - low) / 2)
    return table


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=3000, help="draws in each of four chains")
    draws = parser.parse_args().samples
    if not (folder := os.environ.get("BAYESVAR_DATA")):
        print("Skipped: BAYESVAR_DATA is not set.")
        return 0
    warnings.simplefilter("ignore", bv.IdentificationWarning)  # of weak proxies, many times over
    passed = True
    for read in (ramey_zubairy, mertens_ravn, blanchard_perotti, news_in_levels):
        table = table_of(read(Path(folder)), draws)
        print(f"\n{read.__name__}\n{table.round(2).to_string()}", flush=True)
        # Least squares leaves out the proxies' noise, so only those figures can test the prior.
        noisy = [label for label in table.index if f"{label}, no proxy noise" in table.index]
        passed &= table.drop(noisy).filter(like=" gap").abs().min(axis=1).max() <= LARGEST_GAP
        if "reference" in table:
            passed &= (table.reference - table["least squares"]).abs().max() < 0.0051
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
