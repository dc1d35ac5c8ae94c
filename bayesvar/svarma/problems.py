"""Reasons not to trust an estimate, each with the class of its warning."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from scipy import stats

from bayesvar.data.arguments import quoted
from bayesvar.errors import ConvergenceWarning, DataWarning, IdentificationWarning
from bayesvar.svarma.estimate import Estimate, distance
from bayesvar.svarma.system import System

Problem = tuple[type[Warning], str]

# Strict, because the search has turned the shocks as far from Gaussian as it could.
GAUSSIAN_LEVEL = 0.001
_CLEAR_LEAD = 5.0  # in log likelihood; wide, because the winner is the best of many optima
# In standard errors. A rival that was true would be about as far ahead, so the gap is twice this.
_CLEAR_ERRORS = 1.2
_CLEARANCE = 2.5
_DISTINCT = 0.2  # the relative distance between two optima that are different answers
# An estimate of a unit root stays within 14 / T of the circle in 95% of samples (Dickey-Fuller).
_UNIT_ROOT_RANGE, _WIDEST_RANGE = 14.0, 0.15


def problems_of(found: Sequence[Estimate], errors: System, shocks: pd.DataFrame) -> list[Problem]:
    """Judge `found[0]`, with its standard errors and shocks, against the other optima."""
    best = found[0]
    problems: list[Problem] = [(IdentificationWarning, sentence) for sentence in best.problems]
    if not best.converged:
        advice = "Try lower orders or another random_seed, and look for unit roots."
        problems.append((ConvergenceWarning, f"The optimiser did not converge. {advice}"))
    elif np.isnan(errors.ma_polynomial).any():
        flat = "The optimum is flat in some direction, so there are no standard errors."
        problems.append((IdentificationWarning, f"{flat} Try lower orders."))
    problems += [(DataWarning, sentence) for sentence in _unit_roots(best, len(shocks))]
    # A causal winner needs a non-Gaussian shock too, if it had a noncausal rival.
    widest = max((estimate.system for estimate in found), key=lambda system: system.regime)
    doubts = [*gaussian_shocks(gaussian_pvalues(shocks), widest), *_rivals(found)]
    return problems + [(IdentificationWarning, sentence) for sentence in doubts]


def gaussian_pvalues(shocks: pd.DataFrame) -> pd.Series:
    """D'Agostino's tests against skewness and against heavy tails, joined by Bonferroni's bound."""
    values = shocks.to_numpy()
    skewed = stats.skewtest(values).pvalue
    heavy = stats.kurtosistest(values, alternative="greater").pvalue
    return pd.Series(np.minimum(2 * np.minimum(skewed, heavy), 1), shocks.columns, name="pvalue")


def gaussian_shocks(pvalues: pd.Series, system: System) -> Iterator[str]:
    gaussian = pvalues.index[pvalues > GAUSSIAN_LEVEL]
    if len(gaussian) > 1:
        yield (
            f"The shocks {quoted(gaussian)} look Gaussian: neither skewed nor heavy-tailed. With "
            "more than one such shock, any rotation of them fits as well. Identify them by "
            "restrictions instead."
        )
    elif len(gaussian) == len(pvalues) and (system.ma_roots.size or system.regime.ar_inside):
        yield "The shock looks Gaussian, so a root fits as well on either side of the circle."


def _unit_roots(estimate: Estimate, periods: int) -> Iterator[str]:
    width = min(_UNIT_ROOT_RANGE / periods, _WIDEST_RANGE)
    # Only the full likelihood places a moving-average unit root to within 1 / T.
    ma_width = math.inf if estimate.clearance < _CLEARANCE else width
    ar_roots, ma_roots = estimate.system.ar_roots, estimate.system.ma_roots
    parts = (
        ("An autoregressive", ar_roots, width, "Take differences, or remove a higher trend."),
        ("A moving-average", ma_roots, ma_width, "A series may have been differenced too often."),
    )
    for part, roots, reach, advice in parts:
        logs = np.log(np.abs(roots[roots != 0]))
        if (np.abs(logs) < reach).any():
            yield (
                f"{part} root has modulus {np.exp(logs[np.abs(logs).argmin()]):.3f}, which "
                f"{periods} periods cannot tell from the unit circle. {advice}"
            )


def _rivals(found: Sequence[Estimate]) -> Iterator[str]:
    best = found[0].system
    for rival in found[1:]:
        if (lead := found[0].log_likelihood - rival.log_likelihood) < _CLEAR_LEAD:
            margin = f"{abs(lead):.1f} lower in log likelihood (needs {_CLEAR_LEAD:g})"
        elif math.isnan(lead) and not rival.behind >= _CLEAR_ERRORS:
            margin = f"{abs(rival.behind):.1f} standard errors behind (needs {_CLEAR_ERRORS:g})"
        else:
            continue
        if rival.system.regime != best.regime:
            subject, other = "regime", f"the one with {inside_in_words(rival.system)}"
        elif distance(rival.system, best) > _DISTINCT:
            subject, other = "optimum", "another in the same regime"
        else:
            continue
        yield (
            f"The best {subject} is not clearly ahead: {other} is only {margin}. "
            "Try lower orders or a longer sample."
        )
        return


def inside_in_words(system: System) -> str:
    ar_inside, ma_inside = system.regime
    return f"{ar_inside} AR and {ma_inside} MA roots inside the unit circle"
