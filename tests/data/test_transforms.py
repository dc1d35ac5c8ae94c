import datetime
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy import nan
from numpy.testing import assert_allclose

from bayesvar import DataWarning, InputError, transforms

pytestmark = pytest.mark.filterwarnings("error::bayesvar.DataWarning")


def dated(values, start="2000Q1", name="x"):
    return pd.Series(values, pd.period_range(pd.Period(start), periods=len(values)), name=name)


def test_logs_and_differences():
    x = dated([1, math.e, nan, math.e**4])
    assert_allclose(transforms.log(x), [0, 100, nan, 400])
    change = transforms.difference(transforms.log(x, scale=1), periods=2)
    assert_allclose(change, [nan, nan, nan, 3])
    assert change.name == "x" and change.index.equals(x.index)


@pytest.mark.parametrize("divide", [transforms.deflate, transforms.per_head, transforms.ratio])
def test_division_goes_by_date_and_name(divide):
    frame = pd.DataFrame({"a": dated([2, 4, 6]), "b": dated([8, 10, 12])})
    assert_allclose(divide(frame, dated([2, 3, 0], "2000Q2")), [[nan, nan], [2, 5], [2, 4]])
    assert_allclose(divide(frame, 2 * frame[["b", "a"]]), 0.5)
    with pytest.raises(InputError, match="'p' is 0 at 2000Q2"):
        divide(frame, dated([1, 0, 1], name="p"))
    with pytest.raises(InputError, match=r"quarterly.*monthly.*to_quarterly"):
        divide(frame, dated([1, 1], "2000-01"))
    with pytest.raises(InputError, match="share no dates"):
        divide(frame, dated([1, 1], "1990Q1"))
    with pytest.raises(InputError, match="one series"):
        divide(frame.a, frame)


def test_only_a_ratio_takes_a_negative_denominator():
    assert_allclose(transforms.ratio(dated([1, 2]), dated([-4, 4]), scale=100), [-25, 50])
    with pytest.raises(InputError, match="prices must be positive"):
        transforms.deflate(dated([1, 2]), dated([-4, 4]))


@pytest.mark.parametrize(
    ("how", "expected"),
    [
        ("mean", [nan, 4, nan, nan]),
        ("sum", [nan, 12, nan, nan]),
        ("first", [nan, 3, 6, 9]),
        ("last", [2, 5, 8, nan]),
    ],
)
def test_incomplete_quarters_are_missing(how, expected):
    months = dated([1, 2, 3, 4, 5, 6, nan, 8, 9], "2000-02")
    with pytest.warns(DataWarning, match="'x' in 2000Q"):
        pd.testing.assert_series_equal(transforms.to_quarterly(months, how=how), dated(expected))


@settings(derandomize=True, deadline=None, max_examples=20)
@given(st.lists(st.tuples(*[st.floats(-1e6, 1e6)] * 3), min_size=1, max_size=8))
def test_whole_quarters_match_their_months(quarters):
    result = transforms.to_quarterly(dated(np.ravel(quarters), "1969-10"))
    assert_allclose(result, [sum(months) / 3 for months in quarters], atol=1e-9)
    assert str(result.index[0]) == "1969Q4"
    pd.testing.assert_series_equal(transforms.to_quarterly(result), result)


@pytest.mark.parametrize(
    ("start", "end", "expected"),
    [
        ("2000Q2", "2000:IV", [1, 2, 3]),
        (2001, 2001, [4, 5, 6, 7]),
        (2000.75, 2001.0, [3, 4]),
        (None, datetime.date(2000, 4, 1), [0, 1]),
        (pd.Period("2001Q4"), None, [7]),
    ],
)
def test_window(start, end, expected):
    assert transforms.window(dated(range(8)), start=start, end=end).tolist() == expected


def test_a_window_beyond_the_data_is_noticed():
    with pytest.warns(DataWarning, match="sample is 2000Q1 to 2000Q2"):
        assert len(transforms.window(dated([1, 2]), start=1990)) == 2


def test_trim():
    frame = pd.DataFrame({"a": dated([nan, 1, 2, 3]), "b": dated([1, 2, 3, nan])})
    with pytest.warns(DataWarning, match="'a' starts at 2000Q2 and 'b' ends at 2000Q3"):
        trimmed = transforms.trim(frame)
    pd.testing.assert_frame_equal(transforms.trim(trimmed), frame.iloc[1:3])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: transforms.log(dated([1, -2])), "'x' is -2 at 2000Q2"),
        (lambda: transforms.log([1, 2]), "Series or a DataFrame"),
        (lambda: transforms.difference(dated([1, 2, 3, 4]).iloc[[0, 1, 3]]), "2000Q3 is missing"),
        (lambda: transforms.difference(dated([1, 2]), periods=0), "periods"),
        (lambda: transforms.to_quarterly(dated([1, 2], "2000")), "annual"),
        (lambda: transforms.window(dated([1, 2]), start="01/02/2000"), "start must be a date"),
        (lambda: transforms.window(dated([1, 2]), start=2005), "no rows"),
        (lambda: transforms.trim(dated([1, nan, 3])), "'x' is missing at 2000Q2"),
        (lambda: transforms.trim(dated([nan, nan])), "no values in 'x'"),
        (
            lambda: transforms.trim(pd.DataFrame({"a": dated([1, nan]), "b": dated([nan, 1])})),
            "'a' ends at 2000Q1, and 'b' starts at 2000Q2",
        ),
    ],
)
def test_errors_name_the_place(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_changing_the_dates_keeps_a_panels_transform_codes():
    panel = pd.DataFrame({"a": np.arange(1.0, 25)}, pd.period_range("2019", periods=24, freq="M"))
    panel.attrs["transform"] = {"a": 5}
    assert transforms.window(panel, end=2019).attrs == panel.attrs
    assert transforms.trim(panel).attrs == transforms.to_quarterly(panel).attrs == panel.attrs
    assert not transforms.log(panel).attrs
    with pytest.raises(InputError, match="end must be a date"):
        transforms.window(panel, end="2019.08")


def test_lag_subtract_cumulate_and_demean_keep_dates_and_missing_values():
    x = dated([np.nan, 1, 0, 5, np.nan])
    for result, expected in (
        (transforms.lag(x, periods=2), [np.nan, np.nan, np.nan, 1, 0]),
        (transforms.subtract(x, 1), [np.nan, 0, -1, 4, np.nan]),
        (transforms.subtract(x, 2 * x[2:]), [np.nan, np.nan, 0, -5, np.nan]),
        (transforms.cumulate(x), [np.nan, 1, 1, 6, np.nan]),
        (transforms.demean(x), [np.nan, -1, -2, 3, np.nan]),
        (transforms.demean(x, nonzero=True), [np.nan, -2, 0, 2, np.nan]),
    ):
        pd.testing.assert_series_equal(result, dated(expected))
    with pytest.raises(InputError, match="at 2000Q2, so no later sum is known"):
        transforms.cumulate(dated([1, np.nan, 2]))
