"""The share of each variable's variance that is due to each shock."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from bayesvar.common.horizons import DEFAULT_START, checked_horizons, checked_start
from bayesvar.structural.denominators import quotient
from bayesvar.structural.labelling import empty_result, finished, shock_columns, variables_of
from bayesvar.structural.shocks import Shocks


def variance_shares(
    shocks: Shocks,
    *,
    shock: str | None = None,
    start: int = DEFAULT_START,
    horizons: Iterable[int] = range(41),
) -> xr.DataArray:
    """Σ_k (Ψ_k B)_ij² / Σ_k (Ψ_k Γ Ψ_k')_ii over k = start..horizon: shock j in variable i.

    The dims are (chain, draw, horizon, response), then `shock` where none is named. Shares are
    fractions. Without leads they are the forecast error variance decomposition, with horizon 0
    as the one-step error.

    A share is NaN where the variable has no variance to share out, as at a negative horizon for
    a variable without leads.
    """
    variables = variables_of(shocks)
    columns = shock_columns(shocks, shock)
    chosen = checked_horizons(horizons)
    start = checked_start(start, chosen)
    result = empty_result(shocks, "variance_share", columns, horizon=chosen, response=variables)
    values, ends = result.to_numpy(), chosen - start
    for batch, paths in shocks._paths(slice(None), start, int(chosen.max())):
        squares = np.square(paths, out=paths)
        # Several times quicker than summing along so short an axis.
        total = (squares @ np.ones((len(variables), 1))).cumsum(axis=1)
        values[batch] = quotient(squares[..., columns].cumsum(axis=1)[:, ends], total[:, ends])
    return finished(result, shock, start=start)
