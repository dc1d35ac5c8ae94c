"""The [forecast] and [evaluation] tables of a study."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from bayesvar.common.arguments import position_of, whole_number
from bayesvar.errors import InputError
from bayesvar.forecasting.future import read_conditions, span_of
from bayesvar.model.var import NoncausalVAR
from bayesvar.numerics.arrays import Floats
from bayesvar.study.keys import Keys, checked_keys, entries, located, text
from bayesvar.study.regressors import FARTHEST_STEP, Regressor
from bayesvar.study.sampling import OWN_SAMPLING, own_sampling

NO_CONDITIONS = "No conditions"

# With the forecast that has no conditions, as many as a plot can tell apart.
_MOST_SCENARIOS = 5


@dataclass(frozen=True, kw_only=True, eq=False)
class ForecastPlan:
    steps: int
    history: int
    draws: int
    # The regressors from the first step on.
    exog: dict[str, pd.Series]
    # Each scenario's paths by variable, in the data's units and NaN where free.
    scenarios: dict[str, dict[str, Floats]]


@dataclass(frozen=True, eq=False)
class EvaluationPlan:
    """The arguments of `evaluate_forecasts`."""

    models: dict[str, NoncausalVAR]
    options: Keys


def read_forecast(table: object, model: NoncausalVAR, regressors: list[Regressor]) -> ForecastPlan:
    keys = checked_keys(table, ["steps", "history", "draws", "scenarios"])
    steps = whole_number(keys.get("steps", 12), "steps", minimum=1)
    if steps > FARTHEST_STEP:
        raise InputError(f"steps must be at most {FARTHEST_STEP}, not {steps}.")
    listed = entries(keys["scenarios"], "forecast.scenarios") if "scenarios" in keys else []
    if len(listed) > _MOST_SCENARIOS:
        raise InputError(f"a report holds {_MOST_SCENARIOS} scenarios, not {len(listed)}.")
    scenarios: dict[str, dict[str, Floats]] = {}
    for number, entry in enumerate(listed, start=1):
        with located(f"scenario {entry.get('name', number)!r}"):
            checked_keys(entry, ["name", "values", "changes"], required=["name"])
            if (name := text(entry["name"], "name")) in (*scenarios, NO_CONDITIONS):
                raise InputError("another forecast has this name. Give each its own.")
            scenarios[name] = _conditions(entry, model, steps)
    return ForecastPlan(
        steps=steps,
        history=whole_number(keys.get("history", 24), "history", minimum=0),
        draws=whole_number(keys.get("draws", 1000), "draws", minimum=1),
        exog={regressor.name: _future(regressor, steps) for regressor in regressors},
        scenarios=scenarios,
    )


def read_evaluation(
    table: object, models: dict[str, NoncausalVAR], sampling: Keys
) -> EvaluationPlan:
    """`evaluate_forecasts` checks the keys further, and so runs before any other sampling."""
    windows = ["start", "steps", "every"]
    keys = checked_keys(table, [*windows, *OWN_SAMPLING])
    if isinstance(start := keys.get("start", ""), bool) or not isinstance(start, str | int | date):
        raise InputError(f'start must be one date, such as "1999Q4", not {start!r}.')
    options = own_sampling(keys, next(iter(models.values())), sampling)
    options |= {key: keys[key] for key in windows if key in keys}
    del options["thin"]
    return EvaluationPlan(models, options)


def _future(regressor: Regressor, steps: int) -> pd.Series:
    with located(f"the regressor {regressor.name!r}"):
        known = regressor.future()
        if len(known) < steps:
            missing = span_of(regressor.values.index, np.array([len(known) + 1]))
            wanted = span_of(regressor.values.index, np.arange(1, steps + 1))
            shorter = f"set steps = {len(known)}" if len(known) else "end [window] earlier"
            raise InputError(
                f"it has no value at {missing}, but the forecast covers {wanted}. Add the rows "
                f"to its file, with the other columns empty, or {shorter}."
            )
    return known


def _conditions(entry: Keys, model: NoncausalVAR, steps: int) -> dict[str, Floats]:
    tables = []
    for key in ("values", "changes"):
        if not isinstance(paths := entry.get(key, {}), dict):
            raise InputError(f"{key} must name its variables, as in {key}.NAME = [1.0, 2.0].")
        for name in paths:
            position_of(name, model.names, argument=key)
        with located(key):
            tables.append(read_conditions(paths, model, steps, label="{!r}"))
    values, changes = tables
    if (both := np.argwhere(~np.isnan(values + changes))).size:
        step, column = both[0]
        raise InputError(
            f"{model.names[column]!r} has both a value and a change at "
            f"{span_of(model.data.index, np.array([step + 1]))}. Keep one."
        )
    fixed = np.where(np.isnan(values), model.data.to_numpy()[-1] + changes, values)
    if np.isnan(fixed).all():
        raise InputError("it fixes nothing. Give values or changes, as in changes.NAME = [1.0].")
    named = zip(model.names, fixed.T, strict=True)
    return {name: path for name, path in named if not np.isnan(path).all()}
