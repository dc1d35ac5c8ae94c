"""Labels for impulse responses."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from bayesvar.numerics.arrays import Floats, Ints

if TYPE_CHECKING:
    import xarray as xr


def labelled_irf(
    values: Floats,
    horizons: Ints,
    variables: Sequence[str],
    shocks: Sequence[str],
    summed: Sequence[int] = (),
) -> "xr.DataArray":
    """Label `values` (horizon, response, shock). A leading axis of draws becomes (chain, draw)."""
    import xarray as xr  # slow to import, and an experiment's workers seldom need it

    coords = {"horizon": horizons, "response": list(variables), "shock": list(shocks)}
    if values.ndim == 4:
        values, coords = values[None], {"chain": [0], "draw": np.arange(len(values)), **coords}
    # netCDF has no booleans.
    attrs = {"cumulative": int(len(summed) == len(variables))}
    return xr.DataArray(values, coords, name="irf", attrs=attrs)
