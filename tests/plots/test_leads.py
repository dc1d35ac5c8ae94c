from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import bayesvar as bv
from tests.study.studies import made_up_check

DATES = pd.period_range("1990Q1", periods=40, freq="Q")


def test_the_data_stand_among_the_placebos_and_their_rows_are_marked():
    check = made_up_check(DATES)
    upper, lower = bv.plot_lead_check(check).axes
    low, high, error, point, placebos = (line.get_xdata() for line in upper.lines)
    assert (low[0], high[0]) == pytest.approx((-np.log(9), np.log(9)))
    assert list(point) == [3.0]
    assert list(error) == pytest.approx([2.6, 3.4])
    np.testing.assert_array_equal(placebos, check.placebo_factors)

    stems = np.array(lower.collections[0].get_segments())
    np.testing.assert_array_equal(stems[:, 1, 1], check.gains)
    marks = lower.lines[-1]
    np.testing.assert_array_equal(marks.get_xdata(), check.rows.to_timestamp())
    np.testing.assert_array_equal(marks.get_ydata(), check.gains[check.rows])


@pytest.mark.parametrize("se", [0.2, np.inf])
def test_no_placebos_dates_or_marked_rows_are_needed(se):
    rows = pd.RangeIndex(3, 43)
    check = replace(made_up_check(rows), placebo_factors=np.empty(0), rows=rows[:0], se=se)
    figure = bv.plot_lead_check(check)
    figure.draw_without_rendering()
    upper, lower = figure.axes
    assert [label.get_text() for label in upper.get_yticklabels()] == ["Data"]
    assert upper.get_xlim()[0] < -np.log(9) and 3 < upper.get_xlim()[1] < 10
    assert lower.get_xlabel() == "Row"
    assert len(figure.legends[0].get_texts()) == 2


def test_it_needs_a_check():
    with pytest.raises(bv.InputError, match="check_leads"):
        bv.plot_lead_check(3.0)
