"""The [[variables]] and [window] tables of a study: from columns to the model's data."""

from dataclasses import dataclass, replace

import pandas as pd

from bayesvar.common.arguments import (
    position_of,
    positions_of,
    real_number,
    true_or_false,
    whole_number,
)
from bayesvar.data import transforms
from bayesvar.data.dates import frequency_name
from bayesvar.errors import InputError
from bayesvar.study.keys import Keys, checked_keys, entries, located, text
from bayesvar.study.sources import Source, column_of

# In the order in which they apply.
_DIVISIONS = {
    "deflate": transforms.deflate,
    "per_head": transforms.per_head,
    "ratio_to": transforms.ratio,
}
_KEYS = ("name", "column", *_DIVISIONS, "log", "difference", "scale", "unit")


@dataclass(frozen=True, kw_only=True)
class Variable:
    """scale · Δ 100·log(Σ columns / divisors), where every step is optional."""

    name: str
    columns: tuple[str, ...]
    divisors: dict[str, str]
    log: bool
    difference: int
    scale: float
    unit: str
    # The variable by whose trend this one is divided at the end, if any.
    trend_of: str | None = None

    @property
    def formula(self) -> str:
        formula = " + ".join(self.columns)
        if len(self.columns) > 1 and (self.divisors or (self.scale != 1 and not self.log)):
            formula = f"({formula})"
        formula = " / ".join([formula, *self.divisors.values()])
        if self.log:
            formula = f"100·log({formula})"
        if self.difference:
            formula = f"{self.difference}-period change in {formula}"
        if self.scale != 1:
            formula = f"{self.scale:g} × {formula}"
        return f"{formula}, in percent of trend {self.trend_of}" if self.trend_of else formula

    def values(self, columns: pd.DataFrame) -> pd.Series:
        series = columns[list(self.columns)].sum(axis=1, skipna=False)
        series.name = " + ".join(self.columns)
        for key, divisor in self.divisors.items():
            series = _DIVISIONS[key](series, columns[divisor])
        if self.log:
            series = transforms.log(series)
        if self.difference:
            series = transforms.difference(series, periods=self.difference)
        return self.scale * series

    def values_at(self, columns: pd.DataFrame, dates: pd.Index) -> pd.Series:
        """Values outside `dates` cannot spoil the result, but a difference reaches back."""
        first = max(columns.index.get_loc(dates[0]) - self.difference, 0)
        return self.values(columns.iloc[first:].loc[: dates[-1]]).loc[dates]


def read_variables(
    tables: object, window: object, sources: list[Source]
) -> tuple[dict[str, Variable], pd.DataFrame]:
    """The variables by name, and their values on the dates that all of them share."""
    variables: dict[str, Variable] = {}
    used: dict[str, pd.Series] = {}
    for number, entry in enumerate(entries(tables, "variables"), start=1):
        with located(f"[[variables]] {entry.get('name', number)!r}"):
            variable = _variable(entry)
            if variable.name in variables:
                raise InputError("another variable has this name. Give each its own.")
            variables[variable.name] = variable
            used |= _columns(variable, sources)
    columns = _aligned(used)
    with located("[window]"):
        dates = transforms.window(columns, **checked_keys(window, ["start", "end"])).index
    data = {}
    for name, variable in variables.items():
        with located(f"[[variables]] {name!r}"):
            data[name] = variable.values_at(columns, dates)
    return variables, transforms.trim(pd.DataFrame(data))


def read_instrument(entry: object, sources: list[Source]) -> pd.Series:
    """A column, or a table of a variable's steps. It keeps its own dates and missing values."""
    keys = entry if isinstance(entry, dict) else {"column": text(entry, "its column")}
    steps = [key for key in _KEYS if key not in ("name", "unit")]
    column = checked_keys(keys, steps, required=["column"])["column"]
    name = column if isinstance(column, str) else "proxy"
    variable, columns = read_series({"name": name, **keys}, sources)
    return variable.values(columns).rename(variable.name)


def read_series(entry: Keys, sources: list[Source]) -> tuple[Variable, pd.DataFrame]:
    """The steps of a series that is not one of the model's variables, and the columns they use."""
    variable = _variable(checked_keys(entry, [key for key in _KEYS if key != "unit"]))
    return variable, _aligned(_columns(variable, sources))


def scaled_by_trend_output(
    table: object, variables: dict[str, Variable], data: pd.DataFrame
) -> tuple[dict[str, Variable], pd.DataFrame]:
    """The variables and their values after the [gordon_krenn] table is applied."""
    keys = checked_keys(table, ["output", "variables", "degree"], required=["output", "variables"])
    names = list(variables)
    output = names[position_of(keys.pop("output"), names, argument="output")]
    chosen = [names[i] for i in positions_of(keys.pop("variables"), names, argument="variables")]
    if not chosen:
        raise InputError("variables is empty. Name those to scale, or remove this table.")
    for name in (output, *chosen):
        if variables[name].log or variables[name].difference:
            raise InputError(f"{name!r} must be a level. Remove its log and difference.")
    scaled = data.copy()
    scaled[chosen] = transforms.gordon_krenn(data[chosen], data[output], **keys)
    unit = f"percent of trend {output}"
    described = {name: replace(variables[name], trend_of=output, unit=unit) for name in chosen}
    return variables | described, scaled


def _columns(variable: Variable, sources: list[Source]) -> dict[str, pd.Series]:
    named = [*(("column", name) for name in variable.columns), *variable.divisors.items()]
    return {name: column_of(sources, name, key) for key, name in named}


def _variable(entry: Keys) -> Variable:
    keys = checked_keys(entry, _KEYS, required=["name"])
    name = text(keys["name"], "name")
    columns = keys.get("column", name)
    log = true_or_false(keys.get("log", False), "log")
    difference = whole_number(keys.get("difference", 0), "difference", minimum=0)
    scale = real_number(keys.get("scale", 1), "scale")
    if scale == 0:
        raise InputError("scale cannot be 0.")
    unit = ("percentage points" if difference else "percent") if log and scale == 1 else ""
    return Variable(
        name=name,
        columns=tuple(columns) if isinstance(columns, list) and columns else (columns,),
        divisors={key: keys[key] for key in _DIVISIONS if key in keys},
        log=log,
        difference=difference,
        scale=scale,
        unit=text(keys["unit"], "unit") if "unit" in keys else unit,
    )


def _aligned(columns: dict[str, pd.Series]) -> pd.DataFrame:
    (first_name, first), *others = columns.items()
    for name, column in others:
        if column.index.dtype != first.index.dtype:
            raise InputError(
                f"Column {first_name!r} is {frequency_name(first.index)}, but {name!r} is "
                f"{frequency_name(column.index)}. For a monthly file, add "
                'to_quarterly = "mean" to its [[data]] table.'
            )
    table = pd.DataFrame(columns).sort_index()
    if isinstance(table.index, pd.PeriodIndex):
        return table.reindex(pd.period_range(table.index[0], table.index[-1], name="date"))
    return table
