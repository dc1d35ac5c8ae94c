"""Fiscal multipliers."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from bayesvar.common.arguments import one_of, position_of, real_number
from bayesvar.common.horizons import DEFAULT_START, checked_horizons, checked_start
from bayesvar.errors import IdentificationWarning, InputError
from bayesvar.numerics.arrays import Floats, Ints
from bayesvar.structural.denominators import near_zero, quotient
from bayesvar.structural.labelling import empty_result, finished, shock_columns, variables_of
from bayesvar.structural.shocks import Shocks

KINDS = ("present-value", "peak", "anticipation")


def multiplier(
    shocks: Shocks,
    *,
    spending: str,
    output: str,
    ratio: float,
    shock: str | None = None,
    rate: float = 0.0,
    start: int = DEFAULT_START,
    horizons: Iterable[int] = range(41),
    kind: str = "present-value",
) -> xr.DataArray:
    """ratio · Σ_k (1+rate)^-k output_k / Σ_k (1+rate)^-k spending_k, over k = start..horizon.

    output_k and spending_k are the responses to `shock`, by default the one named `spending`.
    `rate` is the real interest rate per period, as a fraction. The dims are (chain, draw, horizon).

    `kind="anticipation"` is the part of this that is due to output before the shock: the upper
    sum stops at k = -1. `kind="peak"` is the largest ratio · output_k / spending_0 over
    k = start..horizon, and is not discounted. For the probability of a multiplier above one, use
    `summarize(multipliers, above=1)`.

    `ratio` turns the two columns' units into money. Where both are logs, or both 100·logs, it is
    mean output over mean spending; where both are in the same money, it is 1. If only the output
    column is multiplied by c, divide `ratio` by c; if only spending is, multiply `ratio` by c.

    An `IdentificationWarning` names the horizons where the denominator is near zero or of
    uncertain sign. Where it is exactly zero the multiplier is NaN.
    """
    variables = variables_of(shocks)
    spending_row = position_of(spending, variables, argument="spending")
    output_row = position_of(output, variables, argument="output")
    shock = spending if shock is None else shock
    columns = shock_columns(shocks, shock)
    ratio = real_number(ratio, "ratio", above=0)
    rate = real_number(rate, "rate (a fraction per period: 0.005 for 0.5%)", above=-1, below=1)
    chosen = checked_horizons(horizons)
    start, last = checked_start(start, chosen), int(chosen.max())
    peak = one_of(kind, KINDS, "kind") == "peak"
    if peak and rate:
        raise InputError('The peak multiplier is not discounted. Drop rate, or kind="peak".')
    discounts = _discounts(rate, start, last)
    counted = np.arange(start, last + 1) < (0 if kind == "anticipation" else np.inf)

    result = empty_result(shocks, "multiplier", columns, horizon=chosen)
    values = result.to_numpy()[..., 0]
    denominators, yardsticks = np.empty_like(values), np.empty_like(values)
    ends = chosen - start
    first = min(start, 0)
    window = slice(start - first, last - first + 1)
    for batch, paths in shocks._paths(columns, first, max(last, 0)):
        produced = paths[:, window, output_row, 0]
        if peak:
            impact = paths[:, -first, spending_row]
            denominators[batch], yardsticks[batch] = impact, np.abs(impact)
            unscaled = np.maximum.accumulate(quotient(produced, impact), axis=1)[:, ends]
        else:
            spent = paths[:, window, spending_row, 0] * discounts
            denominators[batch] = spent.cumsum(axis=1)[:, ends]
            yardsticks[batch] = np.abs(spent).cumsum(axis=1)[:, ends]
            numerators = (produced * (discounts * counted)).cumsum(axis=1)[:, ends]
            unscaled = quotient(numerators, denominators[batch])
        values[batch] = ratio * unscaled
    # A sum is near zero if its terms cancel, or if spending hardly moves in the first place.
    yardsticks += shocks._error_sd[..., spending_row, None]
    if (doubtful := chosen[near_zero(denominators, yardsticks)]).size:
        subject, where, way_out = (
            ("response", "horizon 0", "the present-value multiplier")
            if peak
            else ("summed response", horizons_in_words(doubtful), "other horizons")
        )
        IdentificationWarning.warn(
            f"The {subject} of {spending!r} to the {shock!r} shock is near zero or of "
            f"uncertain sign at {where}. The multiplier divides by it, so it is erratic "
            f"(NaN where it is zero). Use {way_out}, or a shock that moves {spending!r}."
        )
    options = {"ratio": ratio, "rate": rate, "start": start, "kind": kind}
    return finished(result, shock, spending=spending, output=output, **options)


def _discounts(rate: float, start: int, last: int) -> Floats:
    """(1+rate)^-k, counted from the shock, or from `start` if that is later."""
    with np.errstate(over="ignore"):
        discounts = np.power(1 + rate, max(start, 0) - np.arange(start, last + 1.0))
    if not np.isfinite(discounts).all():
        raise InputError(
            f"rate={rate:g} overflows over horizons {start} to {last}. Use a rate nearer to zero."
        )
    return discounts


def horizons_in_words(horizons: Ints | list[int]) -> str:
    """Such as "horizons 0, 3 to 7"."""
    ordered = np.sort(horizons)
    runs = np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1)
    spans = ", ".join(f"{run[0]} to {run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs)
    return f"horizon{'s' if len(ordered) > 1 else ''} {spans}"
