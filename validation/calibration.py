"""Simulation-based calibration of every sampler (Talts et al. 2018; Modrák et al. 2025).

If (θ, y) come from the joint distribution, θ is one more draw from the posterior given y, so its
rank among a right sampler's draws is uniform, for any function of θ and y. Each replication runs
one chain as `sample` would: from its own start, with its default tuning.

Two things differ from the textbook. The prior's scales depend on the data, so the samplers get one
fixed prior in standardised units. And the likelihood is no density of the data, so (θ, y) come
from the joint distribution of `tests.joint_distribution`, by importance resampling.
"""

import argparse
import copy
import itertools
import sys
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy import special, stats
from threadpoolctl import threadpool_limits

import bayesvar as bv
from bayesvar.model.state import State
from bayesvar.numerics.polynomials import spectral_radius
from bayesvar.posterior.fit import parameters_of
from bayesvar.sampling.gibbs.chain import Chain
from bayesvar.sampling.gibbs.sweep import empty_trace
from bayesvar.sampling.nuts import run
from bayesvar.sampling.sample import DEFAULTS
from bayesvar.sampling.settings import Settings
from tests import joint_distribution as joint
from tests.plain_sampler import residuals

# Three variables and r = s = 2. Uncut, 36% of the lags' prior and 24% of the leads' is unstable.
MODEL = replace(
    joint.small_model(), y=np.random.default_rng(1).normal(0, 0.7, (20, 3)), x=np.empty((16, 0))
)
SAME_SHAPE = bv.NoncausalVAR(
    pd.DataFrame(np.random.default_rng(2).normal(size=(100, 3)), columns=list("abc")),
    lags=2,
    leads=2,
    no_leads="b",
)
DRAWS = 19
# Enough for the kept draws to be nearly independent, as uniform ranks require.
THIN = {"gibbs": 50, "lanne-luoto": 200, "nuts": 30}
POOL_BATCHES, BATCH = 15, 2000
# The chance that a right sampler fails, on any of the test quantities.
LEVEL = 0.01 / len(THIN)


class Joint:
    """Draws from the prior, weighted to stand for the joint distribution's θ."""

    def __init__(self, rng):
        batches = [joint.draw_parameters(MODEL, BATCH, rng) for _ in range(POOL_BATCHES)]
        log_weights = np.concatenate([joint.log_importance(MODEL, batch) for batch in batches])
        self.weights = special.softmax(log_weights)
        self.states = State(*map(np.concatenate, zip(*batches, strict=True)))

    def draw(self, size, rng):
        return joint.select(self.states, rng.choice(len(self.weights), size, p=self.weights))


def gibbs_draws(model, number, rng, *, sampler="gibbs"):
    chain = Chain(model.standardized(), number, rng, published=sampler == "lanne-luoto")
    trace = empty_trace(chain.state, DRAWS)
    sum(itertools.chain(chain.tune(DEFAULTS[sampler][1]), chain.draw(trace, THIN[sampler])))
    return trace.states


def nuts_draws(model, number, rng):
    """PyMC's log density is compiled once: the data and the prior are its arguments."""
    seed, tune = int(rng.integers(2**53)), DEFAULTS["nuts"][1]
    settings = Settings("nuts", DRAWS, tune, 1, 1, THIN["nuts"], seed, progressbar=False)
    stand_in, standardized = copy.copy(SAME_SHAPE), model.standardized()
    vars(stand_in)["_standardized"] = standardized
    return standardized.packed(parameters_of(run.sample_nuts(stand_in, settings)).at(0))


def with_wider_lead_prior(model, number, rng):
    wider = replace(model.prior, lead_sd=1.2 * model.prior.lead_sd)
    return gibbs_draws(replace(model, prior=wider), number, rng)


def quantities(y, draws):
    """The test quantities, a column each. Only the likelihood can tell if the data are ignored."""
    columns = {"dof": draws.shape[:, 0]}
    for name, coefs, sd in (
        ("lag", draws.lag_coefs, MODEL.prior.lag_sd),
        ("lead", draws.lead_coefs, MODEL.prior.lead_sd),
    ):
        columns |= {f"{name}{cell}": coefs[:, *cell] for cell in np.argwhere(sd).tolist()}
        columns[f"{name} norm"] = ((coefs[:, sd > 0] / sd[sd > 0]) ** 2).sum(axis=1)
        columns[f"largest {name} root"] = spectral_radius(coefs)
    for i, j in zip(*np.triu_indices(y.shape[1]), strict=True):
        columns[f"scale[{i}, {j}]"] = draws.scale[:, i, j]
    columns["log likelihood"] = [
        stats.multivariate_t.logpdf(residuals(y, draw), shape=draw.scale, df=draw.shape[0]).sum()
        for draw in map(State._make, zip(*draws, strict=True))
    ]
    return pd.DataFrame(columns)


def ranks_of(sampler, pool, replications, rng):
    """How many of the sampler's draws fall below the truth: (replication, quantity)."""
    truths, ranks = pool.draw(replications, rng), []
    for number, y in enumerate(joint.draw_data(MODEL, truths, rng)):
        draws = sampler(replace(MODEL, y=y), number, rng)
        truth = joint.select(truths, [number])
        table = pd.concat([quantities(y, truth), quantities(y, draws)])
        assert np.isfinite(table.to_numpy()).all(), "a draw is not finite"
        ranks.append((table.iloc[1:] < table.iloc[0]).sum())
    return pd.DataFrame(ranks)


def p_values(ranks):
    """Neyman's smooth test of uniform ranks, with Bonferroni's correction, smallest first.

    The first three orthonormal polynomials in the rank find a shift, a wrong spread and a skew.
    """
    basis = np.linalg.qr(np.vander(np.linspace(-1, 1, DRAWS + 1), 4, increasing=True))[0][:, 1:]
    statistics = (DRAWS + 1) * (basis[ranks.to_numpy()].sum(axis=0) ** 2).sum(axis=1) / len(ranks)
    corrected = ranks.shape[1] * stats.chi2.sf(statistics, basis.shape[1])
    return pd.Series(corrected, ranks.columns).sort_values().clip(upper=1.0)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--times", type=int, default=1, help="the usual numbers of replications")
    times, rng = parser.parse_args().times, np.random.default_rng(0)
    pool = Joint(rng)
    print(f"The weighted pool is worth {1 / (pool.weights**2).sum():,.0f} draws.")
    # The wrong posteriors get the fewest replications of any sampler, to show the test's power.
    studies = {
        "gibbs": (gibbs_draws, 200),
        "lanne-luoto": (partial(gibbs_draws, sampler="lanne-luoto"), 200),
        "wrong: leads' prior 20% wider": (with_wider_lead_prior, 100),
        "wrong: data ignored": (lambda model, number, rng: pool.draw(DRAWS, rng), 100),
        "nuts": (nuts_draws, 100),
    }
    passed = True
    for name, (sampler, replications) in studies.items():
        found = p_values(ranks_of(sampler, pool, times * replications, rng.spawn(1)[0]))
        uniform = found.iloc[0] > LEVEL
        passed &= uniform == (name in THIN)
        print(
            f"{name:<31}{times * replications:>5} runs, {'' if uniform else 'not '}uniform: "
            f"corrected p {found.iloc[0]:.2g} at {found.index[0]}, of {len(found)} quantities",
            flush=True,
        )
    return 0 if passed else 1


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(main())
