"""Seeds, grids, failures and results, in this process."""

import threading
import warnings
from functools import partial
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from scipy import stats

from bayesvar import experiments
from bayesvar.errors import BayesvarWarning, InputError

run = partial(experiments.run, cores=1, random_seed=1, progressbar=False)


def uniform(generator, **cell):
    return generator.random()


@settings(derandomize=True, max_examples=10, deadline=None)
@given(st.permutations([0.5, 1, 2]), st.integers(1, 3), st.integers(1, 8))
def test_a_replication_does_not_depend_on_the_rest_of_the_experiment(values, size, replications):
    whole = run(uniform, replications=8, grid={"a": [0.5, 1.0, 2.0], "b": ["x", "y"]})
    part = run(uniform, replications=replications, grid={"b": "y", "a": values[:size]})
    for (b, a, number), value in part.outcomes["value"].items():
        assert whole.outcomes.loc[(a, b, number), "value"] == value
    assert whole.outcomes["value"].is_unique


def test_seeds_differ_and_a_drawn_seed_repeats():
    drawn = run(uniform, replications=3, random_seed=None)
    again = run(uniform, replications=3, random_seed=drawn.random_seed)
    assert_frame_equal(drawn.outcomes, again.outcomes, check_exact=True)
    assert not set(drawn.outcomes["value"]) & set(run(uniform, replications=3).outcomes["value"])


def test_what_a_replication_changes_reaches_no_other():
    seen = []

    def replicate(generator, data):
        seen.append(1)
        data += 1
        return len(seen) + data.sum()

    results = run(replicate, replications=30, grid={"data": {"zeros": np.zeros(2)}})
    assert set(results.outcomes["value"]) == {3}


@pytest.mark.slow
def test_rates_and_their_errors_match_the_exact_power_of_a_z_test():
    def replicate(generator, shift):
        return SimpleNamespace(pvalue=stats.norm.sf(shift + generator.standard_normal()))

    results = run(replicate, replications=1000, grid={"shift": [2, 0]})
    rates = results.rejection_rates()
    shift, level = (rates.index.get_level_values(name) for name in ("shift", "level"))
    power = stats.norm.sf(stats.norm.isf(level) - shift)
    assert (abs(rates["rate"] - power) < 4 * np.sqrt(power * (1 - power) / 1000)).all()
    null = results.outcomes.loc[0, "pvalue"]
    assert_allclose(rates.loc[(0, "pvalue", 0.05), "mcse"], stats.sem(null <= 0.05, ddof=0))
    assert_allclose(results.means().loc[(0, "pvalue")], [null.mean(), null.sem(), 1000, 0])


def test_failures_and_missing_pvalues_are_counted_on_neither_side():
    def replicate(generator):
        draw = generator.random()
        if draw < 0.2:
            raise np.linalg.LinAlgError("singular")
        if draw > 0.9:
            warnings.warn("far out", stacklevel=1)
        return {"always": 0.05, "sometimes": np.nan if draw < 0.5 else 0.0}

    draws = run(uniform, replications=100).outcomes["value"]
    failed = (draws < 0.2).sum()
    with pytest.warns(BayesvarWarning, match=f"{failed} × LinAlgError: singular"):
        results = run(replicate, replications=100)
    assert list(results.failures.index) == list(draws.index[draws < 0.2])
    assert "in replicate" in results.failures["traceback"].iloc[0]
    assert list(results.warnings.index) == list(draws.index[draws > 0.9])
    rates = results.rejection_rates(levels=0.05)
    assert list(rates["rate"]) == [1, 1]
    assert list(rates["failed"]) == [failed, (draws < 0.5).sum()]
    assert (rates["replications"] + rates["failed"] == 100).all()


def test_arrays_keep_their_labels():
    def replicate(generator, economy, steps):
        order = generator.permutation(["a", "b"])
        return {
            "irf": economy.irf(range(steps)),
            "series": pd.Series({name: ord(name) for name in order}),
            "plain": np.eye(2),
        }

    economy = experiments.ForesightEconomy()
    results = run(replicate, replications=6, grid={"economy": {"news": economy}, "steps": [3, 5]})
    responses = results.array("irf").sel(economy="news", replication=1)
    assert responses.sel(steps=5, drop=True).reset_coords(drop=True).equals(economy.irf(range(5)))
    assert responses.sel(steps=3, horizon=4).isnull().all()
    assert (results.array("series").sel(row="b") == ord("b")).all()
    assert_array_equal(results.array("plain")[0, 1, 5], np.eye(2))


def test_grids_in_a_list_add_up():
    grid = [{"a": [1, 2], "b": None}, {"b": [(0, 1)], "a": 3}]
    results = run(lambda generator, a, b: a + len(b or ()), grid=grid)
    expected = {(1, "None", 0): 1, (2, "None", 0): 2, (3, "(0, 1)", 0): 5}
    assert results.outcomes["value"].to_dict() == expected


def test_results_say_what_is_wrong():
    with pytest.raises(InputError, match="not a p-value"):
        run(lambda generator: 3).rejection_rates()
    with pytest.raises(InputError, match="Did you mean 'value'"):
        run(uniform).means("values")
    with pytest.warns(BayesvarWarning, match="is a NoneType"):
        results = run(lambda generator: None)
    with pytest.raises(InputError, match="1 failed"):
        results.rejection_rates()


@pytest.mark.parametrize(
    ("replicate", "options", "message"),
    [
        (3, {}, "must be a function"),
        (lambda: 1, {}, r"replicate\(generator\)"),
        (lambda generator: 1, {"grid": {"lags": [1]}}, "lags="),
        (partial(uniform, lock=threading.Lock()), {}, "cannot be copied"),
        (uniform, {"replications": 0}, "replications"),
        (uniform, {"random_seed": -1}, "random_seed"),
        (uniform, {"client": "cluster"}, "client"),
        (uniform, {"grid": [1, 2]}, "grid must be a dict"),
        (uniform, {"grid": {"a": []}}, "empty"),
        (uniform, {"grid": {"a": [1, 1.0]}}, "twice"),
        (uniform, {"grid": {"a": [object()]}}, "Name each value"),
        (uniform, {"grid": {"data": pd.DataFrame({"x": [1]})}}, "Name each value"),
        (uniform, {"grid": {"level": [1]}}, "another name"),
        (uniform, {"grid": [{"a": 1}, {"b": 1}]}, "same keys"),
    ],
)
def test_bad_input(replicate, options, message):
    with pytest.raises(InputError, match=message):
        run(replicate, **options)
