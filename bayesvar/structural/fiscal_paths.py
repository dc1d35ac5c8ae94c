"""The two paths that a multiplier compares, from shocks or from responses already computed."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from bayesvar.common.arguments import position_of, quoted
from bayesvar.data.growth import signs_of_growth
from bayesvar.errors import InputError, advise
from bayesvar.numerics.arrays import Floats, Ints
from bayesvar.structural.labelling import empty_result, shock_columns
from bayesvar.structural.schemes.elasticities import Elasticities, current_coefs
from bayesvar.structural.schemes.proxy import Proxy
from bayesvar.structural.shocks import Batch, Shocks


@dataclass(frozen=True, kw_only=True)
class FiscalPaths:
    """The responses of a policy variable and of output to one impulse."""

    shock: str
    variables: list[str]
    signs_of_growth: Mapping[str, Any]
    # The last horizon that is known, if there is one.
    last: int | None
    # A size in the policy variable's units, against which a response is small: (chain, draw).
    yardstick: Floats
    # For a first and a last horizon, batches (draw, horizon, 2): the policy variable, then output.
    batches: Callable[[int, int], Iterator[tuple[Batch, Floats]]]
    # An array to fill, with dims (chain, draw, horizon, shock).
    empty: Callable[[Ints], xr.DataArray]
    # The policy variable's change before any other variable feeds back on it: (chain, draw).
    direct_effect: Callable[[], Floats]


def fiscal_paths(source: object, shock: str | None, pair: Mapping[str, str]) -> FiscalPaths:
    """`pair` maps the arguments that name the policy variable and output to those names."""
    if isinstance(source, Shocks):
        return _of_shocks(source, shock, pair)
    if isinstance(source, xr.DataArray) and {"draw", "horizon", "response"} <= set(source.dims):
        return _of_responses(source, shock, pair)
    raise InputError(
        "shocks must be the result of identify(fit), or all the responses of regressor_irf(fit), "
        f"not a {type(source).__name__}."
    )


def _of_shocks(shocks: Shocks, shock: str | None, pair: Mapping[str, str]) -> FiscalPaths:
    model = shocks.fit.model
    rows = [position_of(name, model.names, argument=key) for key, name in pair.items()]
    if shock is None:
        shock = shock_of(shocks, model.names[rows[0]])
    columns = shock_columns(shocks, shock)

    def batches(first: int, last: int) -> Iterator[tuple[Batch, Floats]]:
        for batch, paths in shocks._paths(columns, first, last):
            yield batch, paths[:, :, rows, 0]

    def direct_effect() -> Floats:
        """One over the policy variable's coefficient in the shock's own equation."""
        weights = np.empty(shocks._impact.shape[:-1])
        for batch in shocks._batches(shocks._impact[0, 0].size):
            weights[batch] = shocks._shock_weights(batch)[..., columns.start]
        if isinstance(shocks.scheme, Elasticities) and shocks.scheme.restricts == "rule":
            weights = np.einsum("cdi,cdij->cdj", weights, current_coefs(shocks))
        own = weights[..., rows[0]]
        if (np.abs(own) * shocks._error_sd[..., rows[0]] < 1e-10).any():
            raise InputError(
                f"The {shock!r} shock is measured without {model.names[rows[0]]!r}, so it has no "
                "size in its units. "
                + advise("Name another {shock:=}, or set {per}.", per="revenue")
            )
        return 1 / own

    return FiscalPaths(
        shock=shock,
        variables=list(model.names),
        signs_of_growth=signs_of_growth(model.data),
        last=None,
        yardstick=shocks._error_sd[..., rows[0]],
        batches=batches,
        empty=lambda horizons: empty_result(shocks, "multiplier", columns, horizon=horizons),
        direct_effect=direct_effect,
    )


def shock_of(shocks: Shocks, policy: str) -> str:
    """The shock that is named after `policy`, or whose instrument belongs to it."""
    if isinstance(shocks.scheme, Proxy) and policy not in shocks.names:
        if policy in (variables := shocks.scheme.variables or ()):
            return shocks.names[variables.index(policy)]
        if len(shocks.names) == 1:
            return shocks.names[0]
    return policy


def _of_responses(
    responses: xr.DataArray, shock: str | None, pair: Mapping[str, str]
) -> FiscalPaths:
    attrs = responses.attrs
    if "start" in attrs or attrs.get("cumulative"):
        raise InputError(
            "These responses are cumulative, and the multiplier does its own summing. Pass the "
            "plain responses, and name any growth rates with differenced=."
        )
    responses = _one_shock(responses, shock)
    shock, variables = responses["shock"].item(), list(responses.get_index("response"))
    (key, policy), (_, output) = pair.items()
    # A narrative series of tax changes is itself the policy, and need not be a variable too.
    itself = "columns" in attrs and policy == shock and key == "tax"
    rows = [
        position_of(output if itself else policy, variables, argument=key),
        position_of(output, variables, argument="output"),
    ]
    known, values = responses.get_index("horizon"), responses.to_numpy()[..., rows, 0]
    if itself:
        values[..., 0] = known == 0

    def batches(first: int, last: int) -> Iterator[tuple[Batch, Floats]]:
        wanted = np.arange(first, last + 1)
        places = known.get_indexer(wanted)
        at_rest = (wanted < 0) & bool(attrs.get("causal"))
        if (missing := wanted[(places < 0) & ~at_rest]).size:
            raise InputError(
                f"The multiplier needs the responses at every horizon from {first} to {last}, but "
                f"these lack horizon {missing[0]}. Compute them with horizons=range({first}, "
                f"{last + 1}), or change the multiplier's start or horizons."
            )
        for chain, draws in enumerate(values):
            yield (chain, slice(None)), np.where(places[:, None] < 0, 0.0, draws[:, places])

    def empty(horizons: Ints) -> xr.DataArray:
        coords = {dim: responses.get_index(dim) for dim in ("chain", "draw")}
        coords |= {"horizon": horizons, "shock": [shock]}
        shape = [len(labels) for labels in coords.values()]
        return xr.DataArray(np.empty(shape), coords=coords, dims=list(coords), name="multiplier")

    def direct_effect() -> Floats:
        if not itself:
            raise InputError(
                f"The responses do not say how large the {shock!r} shock is in units of "
                f"{policy!r}. If it is a regressor that measures the change in taxes, name it as "
                + advise("{tax}. Otherwise set {per}.", per="revenue")
            )
        return np.ones(values.shape[:2])

    return FiscalPaths(
        shock=shock,
        variables=variables,
        signs_of_growth=attrs,
        last=int(known.max()),
        yardstick=np.abs(values[..., 0]).max(axis=2),
        batches=batches,
        empty=empty,
        direct_effect=direct_effect,
    )


def _one_shock(responses: xr.DataArray, shock: str | None) -> xr.DataArray:
    """`responses` as (chain, draw, horizon, response, shock), with one shock."""
    if "shock" not in responses.coords:
        responses = responses.assign_coords(shock=shock or "unnamed")
    dims = "chain", "draw", "horizon", "response", "shock"
    if others := [dim for dim in responses.dims if dim not in dims]:
        raise InputError(f"The responses also have the dims {quoted(others)}. Select from them.")
    responses = responses.expand_dims([dim for dim in dims if dim not in responses.dims])
    names = list(responses.get_index("shock"))
    if shock is None and len(names) > 1:
        raise InputError(
            f"These are the responses to {quoted(names)}. " + advise("Choose one with {shock:=}.")
        )
    position = 0 if shock is None else position_of(shock, names, argument="shock")
    return responses.isel(shock=[position]).transpose(*dims)
