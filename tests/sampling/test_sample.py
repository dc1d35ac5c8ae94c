"""`sample` as a user meets it."""

import _thread
import subprocess
import sys
import warnings
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from threadpoolctl import threadpool_info, threadpool_limits

import bayesvar as bv
from bayesvar.common.threads import run_in_turns
from bayesvar.numerics.polynomials import spectral_radius
from bayesvar.posterior.fit import parameters_of
from bayesvar.sampling.gibbs import run
from tests.agreement import same_draws
from tests.known_fits import process_blocks

pytestmark = pytest.mark.filterwarnings("ignore::bayesvar.BayesvarWarning")

SAMPLERS = ["gibbs", "lanne-luoto"]
DATA = bv.NoncausalProcess(
    [[[0.5, 0.2, 0], [0, 0.4, 0.1], [-0.2, 0, 0.3]]],
    [[[0.3, 0.1, 0], [0, 0, 0], [0.1, 0.2, 0.2]]],
    np.eye(3) + 0.3,
    4.0,
    names=["output", "spending", "tax"],
).simulate(150, random_seed=0)
MODEL = bv.NoncausalVAR(DATA, lags=2, leads=2, no_leads=["spending"])


def short(model=MODEL, **options):
    defaults = {"draws": 60, "tune": 120, "random_seed": 3, "progressbar": False}
    return bv.sample(model, **defaults | options)


@pytest.mark.parametrize("sampler", SAMPLERS)
@pytest.mark.parametrize("n", [1, 3])
@pytest.mark.parametrize(("lags", "leads"), [(0, 0), (0, 2), (2, 0), (1, 3)])
def test_any_shape_gives_stable_draws_that_move(sampler, n, lags, leads):
    fixed = ["spending"] if n > 1 else []
    model = bv.NoncausalVAR(DATA.iloc[:, :n], lags=lags, leads=leads, no_leads=fixed)
    draws = parameters_of(short(model, sampler=sampler, chains=2))
    assert draws.lead_coefs.shape == (2, 60, leads, n, n)
    assert (spectral_radius(draws.lag_coefs) < 1).all()
    assert (spectral_radius(draws.lead_coefs) < 1).all()
    assert ((draws.lead_coefs.std(axis=1) > 0) == (model._standardized.prior.lead_sd > 0)).all()
    assert draws.lag_coefs.std(axis=1).all() and draws["scale"].std(axis=1).all()
    assert (draws["dof"] > 2).all()


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_the_seed_alone_fixes_the_draws(sampler):
    one = parameters_of(short(sampler=sampler, cores=1))
    assert same_draws(one, parameters_of(short(sampler=sampler, cores=3)))
    assert not same_draws(one, parameters_of(short(sampler=sampler, random_seed=4)))
    assert len(set(one["scale"][:, 0, 0, 0])) == 4


def test_an_unseeded_run_records_a_seed_that_repeats_it():
    fit = short(random_seed=None)
    seed = int(fit.idata.posterior.attrs["random_seed"])
    assert same_draws(parameters_of(fit), parameters_of(short(random_seed=seed)))


def test_thinning_keeps_every_third_sweep():
    every = parameters_of(short()).at(np.s_[:, 2::3])
    assert same_draws(every, parameters_of(short(draws=20, thin=3)))


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_lp_is_the_log_posterior_up_to_a_constant(sampler):
    fit = short(sampler=sampler, draws=5, chains=1)
    prior, units = MODEL._standardized.prior, MODEL._standardized.units
    ratios, free = units[:, None] / units, prior.lead_sd > 0
    expected = [
        bv.NoncausalProcess(lags, leads, scale, dof, names=MODEL.names).log_likelihood(
            MODEL.detrended
        )
        + stats.norm(0, prior.lag_sd * ratios).logpdf(lags).sum()
        + stats.norm(0, (prior.lead_sd * ratios)[free]).logpdf(leads[free]).sum()
        + stats.invwishart(5, np.diag(units**2)).logpdf(scale)
        - dof / 10
        for lags, leads, scale, dof in zip(*process_blocks(parameters_of(fit).at(0)), strict=True)
    ]
    assert np.ptp(fit.idata.sample_stats["lp"].values[0] - expected) < 1e-8


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_units_change_no_multiplier_or_share(sampler):
    results = []
    # Powers of two rescale without rounding, so the chains follow the same path.
    for units in ([1, 1, 1], [2.0**20, 2.0**20, 2.0**-30]):
        model = bv.NoncausalVAR(DATA * units, lags=2, leads=2, no_leads=["spending"])
        shocks = bv.identify(
            short(model, sampler=sampler), bv.Recursive(["spending", "tax", "output"])
        )
        multipliers = bv.multiplier(shocks, spending="spending", output="output", ratio=5)
        results.append(np.r_[multipliers.values.ravel(), bv.variance_shares(shocks).values.ravel()])
    np.testing.assert_allclose(*results, rtol=1e-5, atol=1e-9)


def interrupt_after(monkeypatch, sweeps, module=run):
    @contextmanager
    def bar(*_, **__):
        done = [0]

        def advance(count):
            done[0] += count
            if done[0] - count < sweeps <= done[0]:
                _thread.interrupt_main()

        yield advance

    monkeypatch.setattr(module, "progress_bar", bar)


def test_ctrl_c_returns_the_draws_so_far(monkeypatch):
    interrupt_after(monkeypatch, 8000)
    with pytest.warns(bv.ConvergenceWarning, match="interrupted"):
        partial = parameters_of(short(draws=100_000, thin=5, chains=2))
    monkeypatch.undo()
    kept = partial.shape[1]
    assert 0 < kept < 100_000
    assert same_draws(partial, parameters_of(short(draws=kept, thin=5, chains=2)))


def test_ctrl_c_during_tuning_has_nothing_to_return(monkeypatch):
    interrupt_after(monkeypatch, 10)
    with pytest.raises(KeyboardInterrupt, match="tuning"):
        short(tune=10**7)


def test_chains_get_one_blas_thread():
    def job():
        yield max(pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas")

    seen = []
    with threadpool_limits(2):
        assert run_in_turns([job(), job()], 2, seen.append)
    assert seen == [1, 1]


@pytest.mark.slow
def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "study.py"
    script.write_text(
        "import bayesvar as bv\n"
        "model = bv.NoncausalVAR(bv.datasets.us_macro().iloc[:, :2], lags=1, leads=1)\n"
        "print(bv.sample(model, draws=30, tune=100, cores=2))\n"
    )
    result = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert result.stdout.count("4 × 30 draws") == 1
    assert "100%" in result.stderr and "has not converged" in result.stderr


@pytest.mark.parametrize("sampler", SAMPLERS)
@pytest.mark.parametrize("root", [1.0, 1.03, 1.1, 1.2])
def test_unit_and_explosive_roots_end_in_stable_draws_or_a_clear_error(sampler, root):
    y = np.random.default_rng(0).standard_t(4, (200, 2))
    for t in range(1, 200):
        y[t] += [root, 0.5] * y[t - 1]
    with pytest.warns(bv.DataWarning):
        model = bv.NoncausalVAR(pd.DataFrame(y, columns=["boom", "calm"]), lags=2, leads=1)
    try:
        draws = parameters_of(short(model, sampler=sampler, chains=2))
    except bv.InputError as error:
        assert root > 1.05 and "'boom'" in str(error)
    else:
        assert (spectral_radius(draws.lag_coefs) < 1).all()
        assert (spectral_radius(draws.lead_coefs) < 1).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sampler": "gibs"}, "Did you mean 'gibbs'"),
        ({"draws": 0}, "draws"),
        ({"thin": 1.5}, "thin"),
        ({"random_seed": -1}, "random_seed"),
        ({"draws": 10**11}, r"GB of memory.*thin=10"),
        ({"model": DATA}, "must be a NoncausalVAR"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(bv.InputError, match=message):
        short(**options)


def test_a_converged_run_is_silent():
    with warnings.catch_warnings():
        warnings.simplefilter("error", bv.BayesvarWarning)
        assert bv.diagnose(short(draws=2000, tune=500)).ok
