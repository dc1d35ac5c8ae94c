import warnings
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayesvar as bv
from bayesvar.data.checks import as_frame
from bayesvar.errors import DataWarning, InputError
from bayesvar.forecasting.future import read_exog

QUARTERS = pd.period_range("1947Q1", periods=14, freq="Q")
MONTHS = pd.period_range("1947-01", periods=14, freq="M")
YEARS = pd.period_range("1947", periods=14, freq="Y")
WEEKS = pd.period_range("1990-01-05", periods=14, freq="W")
DAYS = pd.period_range("1990-01-25", periods=14, freq="D")
SPELLINGS = [
    (QUARTERS, QUARTERS),
    (QUARTERS, pd.DatetimeIndex(QUARTERS.start_time.to_numpy())),
    (QUARTERS, QUARTERS.end_time),
    (QUARTERS, QUARTERS.start_time.tz_localize("Asia/Tokyo")),
    (QUARTERS, QUARTERS.start_time.date),
    (QUARTERS, QUARTERS.astype(str)),
    (QUARTERS, QUARTERS.strftime("%Y:q%q")),
    (QUARTERS, QUARTERS.strftime("Q%q %Y")),
    (QUARTERS, QUARTERS.strftime("%m/1/%Y")),
    (QUARTERS, QUARTERS.start_time.strftime("%d/%m/%Y")),
    (MONTHS, MONTHS.start_time.strftime("%d.%m.%Y")),
    (QUARTERS, 1947 + np.arange(14) / 4),
    (MONTHS, MONTHS.end_time),
    (MONTHS, MONTHS.strftime("%YM%m")),
    (MONTHS, (1947 + np.arange(14) / 12).round(2)),
    (YEARS, np.arange(1947, 1961)),
    (YEARS, YEARS.astype(str)),
    (YEARS, YEARS.end_time),
    (WEEKS, WEEKS.start_time),
    (DAYS, DAYS.start_time),
]


def table(index=QUARTERS):
    return pd.DataFrame({"gdp": np.arange(14.0), "tax": np.arange(14) ** 2}, index=index)


@pytest.mark.parametrize(("periods", "labels"), SPELLINGS)
def test_every_spelling_of_dates_is_read_and_checked(periods, labels):
    data, expected = table(labels), table(periods).astype(float)
    pd.testing.assert_frame_equal(as_frame(data), expected)
    with pytest.warns(DataWarning, match="reverse"):
        pd.testing.assert_frame_equal(as_frame(data[::-1]), expected)
    with pytest.raises(InputError, match=f"gap: {periods[5]} is missing"):
        as_frame(data.iloc[np.r_[:5, 6:14]])
    with pytest.raises(InputError, match=f"{periods[5]} is repeated"):
        as_frame(data.iloc[np.r_[:6, 5:14]])
    with pytest.raises(InputError, match=f"{periods[5]} follows {periods[6]}"):
        as_frame(data.iloc[np.r_[:5, 6, 5, 7:14]])


@settings(derandomize=True, max_examples=50, deadline=None)
@given(st.permutations(range(14)))
def test_rows_never_come_back_out_of_order(order):
    if order == sorted(order):
        assert as_frame(table().iloc[order]).gdp.is_monotonic_increasing
    elif order != sorted(order, reverse=True):
        with pytest.raises(InputError, match="out of order"):
            as_frame(table().iloc[order])


def test_half_years_keep_their_spacing():
    frame = as_frame(table(pd.date_range("1990-01-01", periods=14, freq="6MS")))
    assert as_frame(frame).index[-1] == frame.index[0] + 13


def test_undated_input_gets_names_and_row_numbers():
    frame = as_frame(np.arange(6).reshape(3, 2))
    assert (list(frame), list(frame.index)) == (["y1", "y2"], [0, 1, 2])
    assert list(as_frame(pd.Series([1, 2], name=7))) == ["7"]
    assert as_frame(pd.Series([Decimal("1.5"), 2])).y1.tolist() == [1.5, 2.0]


def with_cell(value, dtype):
    data = table().astype({"tax": dtype})
    data.iloc[5, 1] = value
    return data


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (with_cell(np.nan, float), "'tax' is missing at 1948Q2"),
        (with_cell(pd.NA, "Int64"), "'tax' is missing at 1948Q2"),
        (with_cell(None, object), "'tax' is missing at 1948Q2"),
        (with_cell(-np.inf, float), "'tax' is infinite at 1948Q2"),
        (with_cell("n/a", object), "'tax' holds text, 'n/a', at 1948Q2"),
        (with_cell(".", str), "'tax' holds text, '.', at 1948Q2"),
        (with_cell(1j, complex), "'tax' holds a complex"),
        (table().astype({"tax": bool}), "'tax' holds a bool"),
        (table().reset_index(names="date"), r"set_index\('date'\)"),
        (table().set_axis([1, "1"], axis=1), "name '1' is repeated"),
        (table(None).drop(3), "gap: 3 is missing"),
        (table(None)[::-1], "out of order"),
        (table(list("abcdefghijklmn")), "'a' is not a date"),
        (table(1947.1 + np.arange(14) / 10), "'1947.1' is not a date"),
        (table(QUARTERS.where(QUARTERS != "1948Q2")), "Row 6 has no date"),
        (table(pd.date_range("2000", periods=14, freq="h")), "less than a day"),
        (table().set_index("tax", append=True), "several levels"),
        (table()[:0], "empty"),
        (np.ma.masked_equal([1.0, 2.0, 3.0], 2.0), "'y1' is missing at row 1"),
        (np.zeros((2, 2, 2)), r"shape \(2, 2, 2\)"),
        ([[1, 2], [3]], "differ in length"),
        ("data.csv", "not a str"),
    ],
)
def test_bad_tables_are_refused(data, message):
    with pytest.raises(InputError, match=message):
        as_frame(data)


def test_advice_about_gaps_names_the_cure():
    with pytest.raises(InputError, match=r"business days.*reset_index"):
        as_frame(table(pd.bdate_range("2015-06-01", periods=14)))
    with pytest.raises(InputError, match=r"events only.*fill_value=0.*NaN"):
        bv.Proxy(table().gdp.iloc[[1, 2, 6, 11]])


@pytest.mark.parametrize("library", ["polars", "pyarrow"])
@pytest.mark.parametrize("dates", [QUARTERS.start_time.date, QUARTERS.astype(str)])
def test_other_libraries_frames_keep_their_names_and_dates(library, dates):
    module = pytest.importorskip(library)
    make = module.DataFrame if library == "polars" else module.table
    values = pd.DataFrame(np.random.default_rng(0).normal(size=(14, 3)), QUARTERS, list("abx"))
    columns = {"when": list(dates), **values.to_dict("list")}
    pd.testing.assert_frame_equal(as_frame(make(columns)), values, check_names=False)
    exog = make({"when": columns["when"], "x": columns.pop("x")})
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        model = bv.NoncausalVAR(make(columns), lags=1, leads=0, exog=exog)
    assert model.names == ("a", "b") and model.exog.x.tolist() == values.x.tolist()
    with pytest.raises(InputError, match="'when', 'place' hold dates or text"):
        as_frame(make(columns | {"place": ["FI"] * 14}))
    with pytest.raises(InputError, match="to_pandas"):
        bv.transforms.log(make(columns))


def test_regressors_with_integer_labels_also_serve_for_the_future():
    dates = pd.period_range("2000Q1", periods=46, freq="Q")
    seasons = pd.get_dummies(pd.Series(dates.quarter, dates), drop_first=True)
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(40, 2)), dates[:40], ["a", "b"])
    for exog in (seasons, seasons[3]):
        future = read_exog(exog, bv.NoncausalVAR(data, lags=1, leads=0, exog=exog), 6)
        np.testing.assert_array_equal(pd.DataFrame(future), pd.DataFrame(exog)[40:])
    with pytest.raises(InputError, match="differs from what the model was fitted to"):
        read_exog(seasons[[4, 3, 2]], bv.NoncausalVAR(data, lags=1, leads=0, exog=seasons), 6)
