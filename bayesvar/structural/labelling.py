"""What the structural functions share: checks of a request, and the array that answers it."""

import math
from collections.abc import Sequence, Sized
from typing import Any

import numpy as np
import xarray as xr

from bayesvar.common.arguments import position_of
from bayesvar.common.memory import require_memory
from bayesvar.errors import InputError, advise
from bayesvar.posterior.arviz_compat import read_group
from bayesvar.posterior.fit import Fit, parameters_of
from bayesvar.structural.shocks import Shocks


def variables_of(shocks: Shocks) -> list[str]:
    """The names of the model's variables, once `shocks` is known to be of the right kind."""
    if not isinstance(shocks, Shocks):
        raise InputError(
            f"shocks must be the result of identify(fit), not a {type(shocks).__name__}."
        )
    return list(shocks.fit.model.names)


def shock_columns(shocks: Shocks, shock: str | None) -> slice:
    """The columns of B that belong to `shock`, or to all the shocks."""
    if shock is None:
        return slice(len(shocks.names))
    position = position_of(shock, shocks.names, argument="shock")
    return slice(position, position + 1)


def empty_result(shocks: Shocks, name: str, columns: slice, **labels: Sized) -> xr.DataArray:
    """An array to fill, with dims (chain, draw, *labels, shock), if there is memory for it."""
    return empty_draws(shocks.fit, name, shocks.names[columns], **labels)


def empty_draws(fit: Fit, name: str, shocks: Sequence[str], **labels: Sized) -> xr.DataArray:
    """The same for any named impulses to the model of `fit`."""
    posterior = read_group(fit.idata, "posterior")
    coords = {
        "chain": posterior.get_index("chain"),
        "draw": posterior.get_index("draw"),
        **labels,
        "shock": list(shocks),
    }
    shape = [len(values) for values in coords.values()]
    sizes = " × ".join(f"{size:,} {dim}s" for dim, size in zip(coords, shape, strict=True))
    ways = ["name one shock with {shock:=}"] if shape[-1] > 1 else []
    ways += ["ask for fewer horizons"] if "horizon" in labels else []
    ways += ["keep fewer draws with sample(..., thin=)"]
    require_memory(
        8 * math.prod(shape) + parameters_of(fit).lag_coefs.nbytes,
        f"The result ({sizes})",
        advise(
            f"{', or '.join(ways).capitalize()}.", "sampler", "Keep fewer draws, and raise {thin}."
        ),
    )
    return xr.DataArray(np.empty(shape), coords=coords, dims=list(coords), name=name)


def finished(result: xr.DataArray, shock: str | None, **attrs: Any) -> xr.DataArray:
    """Record how `result` was made. A named shock stays as a label and loses its dim."""
    if shock is None:
        return result.assign_attrs(attrs)
    return result.isel(shock=0).assign_attrs(shock=shock, **attrs)
