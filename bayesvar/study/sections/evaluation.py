"""The report's section on how well the model forecasts out of sample."""

import math

import pandas as pd

from bayesvar.data.checks import place_of, span_of
from bayesvar.plots.forecasts import plot_forecast_evaluation
from bayesvar.study.results import Results, Section
from bayesvar.study.tables import Row, Table, decimals_for, number

_MIDDLE_HORIZON = 4


def evaluation_section(results: Results) -> Section | None:
    evaluation, plan = results.evaluation, results.study.evaluation
    if evaluation is None or plan is None:
        return None
    own, *others = plan.models
    origins, last = evaluation.scores.get_index("origin"), evaluation.scores.sizes["horizon"]
    table = evaluation.table
    table = table.assign(ratio_se=table["se"] * table["ratio"] / table["crps"])
    windows = (
        f"{len(origins)} samples that end from {span_of(origins)}"
        if len(origins) > 1
        else f"the sample that ends in {place_of(origins[0])}"
    )
    text = (
        f"The model was fitted afresh to {windows}, and its forecasts were scored against what "
        "came next. The continuous ranked probability score (CRPS) is an error in the variable's "
        "units, so lower is better."
    )
    focus, ends = table.xs(own).xs(results.focus), sorted({1, last})
    if others:
        benchmark = f"the causal VAR with {plan.models[others[0]].lags} lags"
        text += f" The benchmark is {benchmark}, and a ratio below 1 favours "
        text += (
            "the model, which may or may not use its leads." if results.may_drop_leads else "leads."
        )
        stated = " and ".join(
            f"{_against(focus.loc[horizon])} {results.periods(horizon)} ahead" for horizon in ends
        )
        finding = [
            f"Out of sample, against {benchmark}, the forecasts of {results.focus} are {stated}."
        ]
    else:
        stated = " and ".join(
            f"{focus.coverage_90[horizon]:.0%} of the time {results.periods(horizon)} ahead"
            for horizon in ends
        )
        finding = [f"Out of sample, {results.focus} lay in the 90% band {stated}."]
    if results.study.regressors:
        text += " The regressors count as known up to the end of the data, and then stay put."
    if failed := sum(evaluation.unconverged.values()):
        finding.append(
            f"In {failed} of the {evaluation.scores['converged'].size} fits the sampler had not "
            "converged. They are scored all the same: raise draws in [evaluation]."
        )
        text += f" {finding[-1]}"
    return Section(
        title="Forecasts out of sample",
        text=text,
        finding=finding,
        draw=lambda: plot_forecast_evaluation(evaluation),
        caption=(
            "The forecasts' record. The PIT is the probability that a forecast gave to values "
            "below the outcome, and is spread evenly if the model is right."
        ),
        table=_table(results, table, sorted({*ends, min(_MIDDLE_HORIZON, last)})),
    )


def _against(row: pd.Series) -> str:
    """Better or worse only by two standard errors."""
    ratio = f"CRPS ratio {number(row['ratio'])}"
    if math.isnan(row["se"]):
        return f"too few to judge ({ratio})"
    word = "better" if row["difference"] < 0 else "worse"
    if abs(row["difference"]) < 2 * row["se"]:
        word = f"not clearly {word}"
    return f"{word} ({ratio}, standard error {number(row['ratio_se'])})"


def _table(results: Results, table: pd.DataFrame, horizons: list[int]) -> Table:
    own, *others = table.index.unique("model")
    header = ["Forecast", "Windows", "CRPS", "In 90% band"]
    header += ["Causal CRPS", "In its band", "Ratio", "Std. error"] if others else []
    rows = []
    for name in results.study.model.names:
        decimals = decimals_for(table.xs(name, level="variable")["crps"])
        for horizon in horizons:
            row = table.loc[own, name, horizon]
            cells = [f"{name}, {results.periods(horizon)}", number(row["windows"], 0)]
            for label in (own, *others):
                one = table.loc[label, name, horizon]
                cells += [number(one["crps"], decimals), f"{one['coverage_90']:.0%}"]
            cells += [number(row["ratio"]), number(row["ratio_se"])] if others else []
            rows.append(Row(cells))
    caption = "Mean scores by variable and horizon, and the share of outcomes in the 90% band."
    return Table(caption, header, rows, table)
