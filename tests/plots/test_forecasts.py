"""Fan charts and the plot of an evaluation."""

from io import BytesIO

import numpy as np
import pandas as pd
import pytest

import bayesvar as bv
from tests.forecasting.references import dated, known_fit, paths_of, process_of
from tests.forecasting.test_evaluation import evaluate, model_of

PROCESS = process_of(2, 2, 3, dof=5)
DATA = dated(PROCESS.simulate(50, random_seed=0))
FIT = known_fit(PROCESS, DATA[:40], 50)


def legend_of(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_a_fan_opens_from_the_last_row_and_outcomes_run_through_it():
    draws = paths_of(FIT, 4)
    figure = bv.plot_forecast(draws, DATA, history=6)
    assert [panel.get_title() for panel in figure.axes] == ["spending", "gdp", "tax"]
    median, observed = figure.axes[1].lines
    expected = [DATA["gdp"].iloc[39], *draws.sel(variable="gdp").median(("chain", "draw"))]
    np.testing.assert_allclose(median.get_ydata(), expected)
    np.testing.assert_array_equal(observed.get_ydata(), DATA["gdp"].iloc[34:44])
    assert legend_of(figure) == ["Data", "Median", "68% band", "90% band"]


def test_conditions_are_marked_in_their_own_panel():
    plan = paths_of(FIT, 4, conditions={"gdp": [None, DATA["gdp"].iloc[41]]})
    figure = bv.plot_forecast({"$free": paths_of(FIT, 4), "plan": plan})
    assert [len(panel.lines) for panel in figure.axes] == [2, 3, 2]
    dots = figure.axes[1].lines[-1]
    assert list(dots.get_xdata()) == [pd.Timestamp("2000-04-01")]
    assert list(dots.get_ydata()) == [DATA["gdp"].iloc[41]]
    assert legend_of(figure)[-1] == "Condition (plan)"
    figure.savefig(BytesIO(), dpi=30)
    assert len(bv.plot_forecast(plan.sel(variable="gdp"), DATA["gdp"]).axes[0].lines) == 3


def test_undated_forecasts_and_a_gap_before_them():
    data = DATA.reset_index(drop=True)
    draws = paths_of(known_fit(PROCESS, data, 20), 3)
    assert list(bv.plot_forecast(draws, data).axes[0].lines[0].get_xdata()) == [49, 50, 51, 52]
    assert list(bv.plot_forecast(draws[:, :, 1:], data).axes[0].lines[0].get_xdata()) == [51, 52]


@pytest.mark.parametrize(
    ("data", "message"),
    [(DATA[["gdp"]], "unknown name 'spending'"), (DATA.reset_index(drop=True), "is undated")],
)
def test_data_that_do_not_match_are_refused(data, message):
    with pytest.raises(bv.InputError, match=message):
        bv.plot_forecast(paths_of(FIT, 2), data)


def test_the_evaluation_plot_shows_the_table():
    evaluation = evaluate(model_of())
    figure = bv.plot_forecast_evaluation(evaluation)
    rows = evaluation.table.loc["noncausal", "gdp"]
    np.testing.assert_array_equal(figure.axes[3].lines[0].get_ydata(), rows["ratio"])
    np.testing.assert_array_equal(figure.axes[4].lines[0].get_ydata(), rows["coverage_90"])
    assert legend_of(figure)[:2] == ["noncausal", "causal"]
    with pytest.raises(bv.InputError, match="result of evaluate_forecasts"):
        bv.plot_forecast_evaluation(rows)
