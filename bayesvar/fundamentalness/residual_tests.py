"""The martingale and independence tests, which need nothing but a VAR's residuals."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bayesvar.common.arguments import (
    RandomSeed,
    one_of,
    quoted,
    real_number,
    seed_of,
    true_or_false,
    whole_number,
)
from bayesvar.common.limits import MOST_BOOTSTRAP_DRAWS
from bayesvar.common.memory import require_memory
from bayesvar.data.checks import as_frame, span_of
from bayesvar.errors import DataWarning, IdentificationWarning, InputError
from bayesvar.fundamentalness.generalized_spectrum import (
    Martingale,
    Smoothing,
    independence_statistic,
    signed_independence,
    standardized,
)
from bayesvar.fundamentalness.kernels import KERNELS, LEAST_BANDWIDTH
from bayesvar.fundamentalness.null_var import FEWEST_DRAWS, NullVAR
from bayesvar.fundamentalness.plain_var import as_var, is_fitted_var, require_periods, selected_var
from bayesvar.fundamentalness.result import HypothesisTest
from bayesvar.numerics.arrays import Floats
from bayesvar.regression.bootstrap import (
    bootstrap_pvalue,
    leverage_adjusted,
    shuffled_errors,
    wild_errors,
)

_FEWEST_RESIDUALS = 20
_BYTES_A_PAIR = 40
_SHUFFLED_ROWS = 50_000  # in all draws: shuffles are slow, and long samples need them least
_MOST_SIGNS = 1000  # draws at a time
_GAUSSIAN_LEVEL = 0.05
_DATA_AUTOCORRELATION = 0.7  # far above that of any residuals


def martingale_test(
    residuals: Any,
    *,
    lags: int | str | None = None,
    trend: str | None = None,
    kernel: str = "bartlett",
    bandwidth: float | None = None,
    preliminary_bandwidth: float = 10,
    robust: bool = True,
    bootstrap: int = 0,
    random_seed: RandomSeed = None,
) -> HypothesisTest:
    """M = [Σ_j k²(j/h) (T - j) ∫ |cov(e_t, exp(i v'e_{t-j}))|² dW(v) - C] / √D.

    The test of Hamidi Sahneh (2015). With non-Gaussian shocks a VAR is fundamental just when its
    errors e_t cannot be predicted in the mean, and M is then N(0, 1) in large samples, even if
    volatility changes. W is standard normal and each column of e_t is standardised.

    residuals: a VAR's residuals, or a fitted statsmodels VAR; or, with `lags`, the data, to which
        a VAR with that many lags, or "aic" or "bic", and `trend` ("constant") is fitted.
    kernel: k, one of "bartlett", "parzen", "daniell" and "quadratic-spectral".
    bandwidth: h. By default a plug-in rule chooses it, from a Bartlett estimate with
        `preliminary_bandwidth`.
    robust: True leaves out the worst run of outliers, such as 2020, and adjusts the bootstrap's
        residuals for leverage. False is the paper's M, on every row.
    bootstrap: draws for the p-value, such as 499; 0 uses N(0, 1), which rejects too rarely. A draw
        gives each e_t a random sign and, where the VAR is known, refits it on its own regressors.

    Residuals that look Gaussian draw an `IdentificationWarning`: the test then has no power.
    """
    null, sample = _residuals_of(residuals, lags, trend, robust)
    smoothing = _smoothing(kernel, bandwidth, preliminary_bandwidth, len(null.errors))
    draws = whole_number(bootstrap, "bootstrap", minimum=0, maximum=MOST_BOOTSTRAP_DRAWS)
    seed = seed_of(random_seed)
    martingale = Martingale(null.errors, smoothing)
    replicates = martingale.replicates(_with_random_signs(null, robust, draws, seed))
    return _result(
        "Martingale test M",
        "the VAR is fundamental: past residuals do not predict the mean of later ones",
        martingale.statistic,
        bootstrap_pvalue(martingale.statistic, np.fromiter(replicates, float, draws)),
        null,
        {"sample": sample, "kernel": kernel, "bandwidth": martingale.bandwidth, "bootstrap": draws},
    )


def independence_test(
    residuals: Any,
    *,
    lags: int | str | None = None,
    trend: str | None = None,
    kernel: str = "bartlett",
    bandwidth: float | None = None,
    preliminary_bandwidth: float = 10,
    robust: bool = True,
    bootstrap: int = 0,
    random_seed: RandomSeed = None,
) -> HypothesisTest:
    """Q = [Σ_j k²(j/h) (T - j) ∬ |cov(exp(i u'e_t), exp(i v'e_{t-j}))|² dW dW - C] / √D.

    The test of Chen, Choi and Escanciano, as Hamidi Sahneh (2015) gives it. Q is N(0, 1) in large
    samples if the errors e_t are independent over time. That p-value rejects a nonfundamental VAR,
    but also a fundamental one whose volatility changes or whose errors are skewed.

    The arguments are those of `martingale_test`. A `bootstrap` draw shuffles the residuals,
    rebuilds the data from them and fits the VAR again, which allows for skewness in small VARs.
    If `robust`, Q must also stand out among residuals with random signs, which allow for changing
    volatility, and the p-value is the larger of the two.
    """
    null, sample = _residuals_of(residuals, lags, trend, robust)
    periods = len(null.errors)
    smoothing = _smoothing(kernel, bandwidth, preliminary_bandwidth, periods)
    draws = whole_number(bootstrap, "bootstrap", minimum=0, maximum=MOST_BOOTSTRAP_DRAWS)
    seed = seed_of(random_seed)
    statistic, chosen = independence_statistic(null.errors, smoothing)
    claim, pvalue, shuffles = "its errors are independent over time", 0.0, draws
    if robust and draws:
        claim = "its errors share nothing over time but volatility"
        signs = np.random.default_rng(seed).choice([-1.0, 1.0], (draws, periods))
        weights = smoothing.kernel.weights(chosen, periods)
        batches = np.array_split(signs, 1 + draws // _MOST_SIGNS)
        signed = [signed_independence(null.errors, weights, batch.T) for batch in batches]
        pvalue = bootstrap_pvalue(statistic, np.hstack(signed))
        shuffles = min(draws, max(_SHUFFLED_ROWS // periods, FEWEST_DRAWS))
    samples = _shuffled(null, shuffles, seed)
    shuffled = np.array([independence_statistic(errors, smoothing)[0] for errors in samples])
    if shuffles == draws or shuffled.max() >= statistic:
        pvalue = max(pvalue, bootstrap_pvalue(statistic, shuffled))
    return _result(
        "Independence test Q",
        f"the VAR is fundamental, and {claim}",
        statistic,
        pvalue,
        null,
        {"sample": sample, "kernel": kernel, "bandwidth": chosen, "bootstrap": draws},
    )


def gaussian_pvalue(residuals: Floats) -> float:
    """Mardia's (1970) tests of skewness and of kurtosis, joined by Bonferroni's bound."""
    periods, n = residuals.shape
    white = np.linalg.qr(standardized(residuals))[0] * np.sqrt(periods)
    third = sum(np.sum((white.T * column @ white / periods) ** 2) for column in white.T)
    skewness = special.chdtrc(n * (n + 1) * (n + 2) / 6, periods * third / 6)
    fourth = np.mean(np.sum(white**2, axis=1) ** 2)
    excess = fourth - n * (n + 2) * (periods - 1) / (periods + 1)
    kurtosis = 2 * special.ndtr(-abs(excess) / np.sqrt(8 * n * (n + 2) / periods))
    return float(min(2 * skewness, 2 * kurtosis, 1.0))


def looks_gaussian(test: HypothesisTest) -> bool:
    """Whether M or Q found nothing in the residuals that gives it power."""
    return bool(test.details["gaussian_pvalue"] > _GAUSSIAN_LEVEL)


def _residuals_of(
    given: Any, lags: int | str | None, trend: str | None, robust: bool
) -> tuple[NullVAR, str]:
    """The VAR and its sample in words. Bare residuals are a VAR with a constant and no lags."""
    if lags is None and not is_fitted_var(given):
        if trend is not None:
            raise InputError("trend applies to data. Give lags too, or leave it out for residuals.")
        given = as_frame(given)
        require_periods(given, _FEWEST_RESIDUALS, "the test")
        var = as_var(given, lags=0)
        _warn_of_data(var.data)
    else:
        var = selected_var(given, lags, trend)
        require_periods(var.data, var.lags + _FEWEST_RESIDUALS, f"the test with {var.lags} lags")
    null = NullVAR(var, true_or_false(robust, "robust"), fewest=_FEWEST_RESIDUALS)
    periods = len(null.errors)
    if periods > 2000:
        what = f"A test on {periods:,} residuals"
        require_memory(_BYTES_A_PAIR * periods**2, what, "Test a shorter sample.")
    return null, f"{span_of(var.data.iloc[var.lags :])}, {periods} residuals"


def _warn_of_data(frame: pd.DataFrame) -> None:
    errors = standardized(frame.to_numpy())
    persistent = np.mean(errors[1:] * errors[:-1], axis=0) > _DATA_AUTOCORRELATION
    if persistent.any():
        DataWarning.warn(
            f"The values of {quoted(frame.columns[persistent])} are too persistent to be a VAR's "
            "residuals. If these are data, give lags, and the test will fit the VAR."
        )


def _smoothing(kernel: str, bandwidth: float | None, preliminary: float, periods: int) -> Smoothing:
    bounds = {"minimum": LEAST_BANDWIDTH, "maximum": periods}
    return Smoothing(
        KERNELS[one_of(kernel, KERNELS, "kernel")],
        None if bandwidth is None else real_number(bandwidth, "bandwidth", **bounds),
        real_number(preliminary, "preliminary_bandwidth", **bounds),
    )


def _with_random_signs(null: NullVAR, robust: bool, draws: int, seed: int) -> Iterator[Floats]:
    """A fixed-design wild bootstrap, which keeps each date's volatility.

    Rebuilding the data instead would make skewed errors symmetric, and reject too rarely.
    """
    generator, basis = np.random.default_rng(seed), null.basis
    errors = leverage_adjusted(null.errors, basis) if robust else null.errors
    for _ in range(draws):
        signed = wild_errors(errors, generator)
        yield signed - basis @ (basis.T @ signed)


def _shuffled(null: NullVAR, draws: int, seed: int) -> Iterator[Floats]:
    """Residuals under independence. Drawing with replacement would add ties, which Q notices."""
    generator, errors = np.random.default_rng(seed), null.fit.residuals.copy()
    for _ in range(draws):
        errors[null.kept] = shuffled_errors(null.errors, generator)
        yield null.residuals_of(null.fit.rebuild(errors))[null.kept]


def _result(
    name: str,
    null: str,
    statistic: float,
    resampled: float,
    var: NullVAR,
    settings: dict[str, Any],
) -> HypothesisTest:
    asymptotic = float(special.ndtr(-statistic))
    details = settings | var.details | {"gaussian_pvalue": gaussian_pvalue(var.errors)}
    pvalue = asymptotic
    if details["bootstrap"]:
        pvalue, details["asymptotic_pvalue"] = resampled, asymptotic
    test = HypothesisTest(name, null, statistic, pvalue, details)
    if looks_gaussian(test):
        IdentificationWarning.warn(
            f"The residuals look Gaussian (Mardia's tests, p = {details['gaussian_pvalue']:.2f}). "
            "Gaussian residuals are independent whether or not the VAR is fundamental, so this "
            "test has no power. Use granger_test with a panel of other series."
        )
    return test
