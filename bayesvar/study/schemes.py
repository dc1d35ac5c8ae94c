"""The [identification] table of a study."""

import inspect
from collections.abc import Callable
from typing import Any

import pandas as pd

from bayesvar.common.arguments import one_of
from bayesvar.errors import InputError
from bayesvar.structural.identification import Scheme
from bayesvar.structural.schemes.elasticities import Elasticities
from bayesvar.structural.schemes.independence import Independence
from bayesvar.structural.schemes.long_run import LongRun
from bayesvar.structural.schemes.max_share import MaxShare
from bayesvar.structural.schemes.proxy import Proxy
from bayesvar.structural.schemes.recursive import Recursive
from bayesvar.structural.schemes.restrictions import Signs
from bayesvar.study.keys import checked_keys, located, options_of, text
from bayesvar.study.sources import Source
from bayesvar.study.variables import read_instrument

SCHEMES: dict[str, Callable[..., Scheme]] = {
    "recursive": Recursive,
    "max-share": MaxShare,
    "long-run": LongRun,
    "independence": Independence,
    "signs": Signs,
    "proxy": Proxy,
    "elasticities": Elasticities,
}


def read_identification(table: Any, sources: list[Source]) -> tuple[Scheme, str | None]:
    """The scheme, whose arguments are the table's keys, and the shock to follow."""
    name = table.get("scheme", "recursive") if isinstance(table, dict) else "recursive"
    scheme = SCHEMES[one_of(name, SCHEMES, "scheme")]
    arguments = list(inspect.signature(scheme).parameters)
    required = [key for key in arguments if key not in options_of(scheme)]
    with located(f"scheme = {name!r}"):
        keys = checked_keys(table, ["scheme", "shock", *arguments], required=required)
    keys.pop("scheme", None)
    shock = keys.pop("shock", None)
    for each in _listed(keys.get("name", [])):
        text(each, "name")
    if "instrument" in keys:
        with located("instrument"):
            keys["instrument"] = _instruments(keys["instrument"], sources)
    return scheme(**keys), shock


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _instruments(given: Any, sources: list[Source]) -> pd.DataFrame:
    """One instrument, or a list with one for each shock."""
    series = [read_instrument(entry, sources) for entry in _listed(given)]
    if not series:
        raise InputError("the list is empty. Name a column for each shock.")
    if len({each.index.dtype for each in series}) > 1:
        raise InputError("their frequencies differ. Add to_quarterly to the monthly [[data]].")
    table = pd.concat(series, axis=1).sort_index()
    if table.columns.has_duplicates:  # such as two sums, which have no column to be named after
        table = table.set_axis(range(len(series)), axis=1)
    if isinstance(table.index, pd.PeriodIndex):
        return table.reindex(pd.period_range(table.index[0], table.index[-1]))
    return table


def rehearsals_of(scheme: Scheme) -> list[Scheme]:
    """Schemes that between them meet each error of `scheme` that does not depend on the draws.

    Whether several signs can hold together depends on the draws, but one sign for each shock can
    always be met unless the model or the zeros rule it out. So the signs are tried one at a time.
    """
    if not isinstance(scheme, Signs):
        return [scheme]
    signs = {
        shock: [one for one in scheme._restrictions if one.shock == shock and one.sign != "0"]
        for shock in scheme.restrictions
    }
    weaker: list[Scheme] = []
    for turn in range(max(map(len, signs.values()))):
        kept = scheme.restrictions
        for shock, variables in kept.items():
            zeros = {name: {"0": at["0"]} for name, at in variables.items() if "0" in at}
            one = signs[shock][turn % len(signs[shock])]
            zeros.setdefault(one.variable, {})[one.sign] = [one.horizon]
            kept[shock] = zeros
        weaker.append(Signs(kept, rotations=1))
    return weaker
