"""The one entry point to every sampler."""

import math
import warnings
from dataclasses import replace

from bayesvar.common.arguments import RandomSeed, one_of, quoted, seed_of, whole_number
from bayesvar.common.cluster import Client, checked_client
from bayesvar.common.memory import require_memory
from bayesvar.common.threads import checked_cores
from bayesvar.errors import ConvergenceWarning, IdentificationWarning, InputError, Message, advise
from bayesvar.model.var import NoncausalVAR, block_shapes, require_model
from bayesvar.posterior.fit import Fit, require_fit
from bayesvar.posterior.storage import FilePath
from bayesvar.sampling.checkpoints import Checkpoint, settings_of
from bayesvar.sampling.convergence.diagnosis import diagnose
from bayesvar.sampling.gibbs.ahead import compiling_ahead
from bayesvar.sampling.gibbs.run import SAMPLERS as GIBBS_SAMPLERS
from bayesvar.sampling.gibbs.run import sample_gibbs
from bayesvar.sampling.settings import Settings, check_length

# Each sampler's default draws and tuning, enough to converge on the paper's model.
DEFAULTS = {
    "gibbs": (4000, 1000),
    "lanne-luoto": (40_000, 2000),
    "nuts": (3000, 300),
    "tempered": (4000, 1000),
}
_DRAWS_WITH_MORE_LEVELS = 8000


def defaults_for(model: NoncausalVAR, sampler: str) -> tuple[int, int]:
    """The `draws` and `tune` that `sample` uses for `model` unless it is given others."""
    draws, tune = DEFAULTS[one_of(sampler, DEFAULTS, "sampler")]
    # Under NUTS, a tightness and a volatility's dynamics mix more slowly than any coefficient.
    # So does the rotation of independent shocks under any sampler.
    levels = model.prior._has_gate or model.errors._stochastic
    if (sampler == "nuts" and levels) or model.errors._independent:
        draws = max(draws, _DRAWS_WITH_MORE_LEVELS)
    return draws, tune


def sample(
    model: NoncausalVAR,
    *,
    draws: int | None = None,
    tune: int | None = None,
    chains: int = 4,
    cores: int | None = None,
    thin: int = 1,
    sampler: str = "gibbs",
    random_seed: RandomSeed = None,
    progressbar: bool = True,
    checkpoint: FilePath | None = None,
    checkpoint_seconds: float = 60.0,
    client: Client = None,
) -> Fit:
    """Draw from the posterior of a model.

    Both polynomials are stable in every draw. The first call compiles the sampler, which takes a
    minute or so; later sessions reuse it. Ctrl-C returns the draws so far.

    Parameters
    ----------
    model : NoncausalVAR
        The model, with its data.
    draws : int, optional
        The draws to keep in each chain: by default 4,000, or 3,000 under "nuts" and 40,000 under
        "lanne-luoto". Models that mix slowly get at least 8,000: any with `IndependentT`, and under
        "nuts" any with `Hierarchical` or stochastic volatility.
    tune : int, optional
        The sweeps that each chain discards first: by default 1,000, or 300 under "nuts" and 2,000
        under "lanne-luoto".
    chains : int
        The number of chains. They start apart, so that `diagnose` can compare them.
    cores : int, optional
        The number of threads; by default one for each core.
    thin : int
        Keep one sweep in this many, to save memory. A chain makes ``tune + draws * thin`` sweeps.
    sampler : {"gibbs", "tempered", "nuts", "lanne-luoto"}
        All draw from the same posterior, and the first is much the fastest. "tempered" moves
        between modes and weighs them: use it where chains disagree. "nuts" runs NUTS on the density
        of `pymc_model`. "lanne-luoto" takes exactly the steps of Lanne and Luoto (2016).
    random_seed : int or numpy.random.Generator, optional
        The same seed gives the same draws, whatever `cores` is.
    progressbar : bool
        Whether to show progress.
    checkpoint : str or Path, optional
        A file in which any sampler but "nuts" saves its run. The same call then resumes from it,
        and gives the draws of a run that never stopped.
    checkpoint_seconds : float
        About how often that file is written.
    client : dask.distributed.Client, optional
        A cluster to run the chains on.

    Returns
    -------
    Fit

    Warns
    -----
    ConvergenceWarning
        If `diagnose` finds fault with the draws.
    IdentificationWarning
        For each of its cautions about the model.

    Examples
    --------
    >>> bv.sample(model, draws=100, tune=100, random_seed=1, progressbar=False)
    <Fit: VAR(2,2) of spending, gdp, consumption; 4 × 100 draws>
    """
    require_model(model)
    default_draws, default_tune = defaults_for(model, sampler)
    least_tune = 1 if sampler == "nuts" else 0  # NUTS has no step size without tuning
    settings = Settings(
        sampler=sampler,
        draws=whole_number(default_draws if draws is None else draws, "draws", minimum=1),
        tune=whole_number(default_tune if tune is None else tune, "tune", minimum=least_tune),
        chains=whole_number(chains, "chains", minimum=1),
        cores=checked_cores(cores),
        thin=whole_number(thin, "thin", minimum=1),
        seed=seed_of(random_seed),
        progressbar=bool(progressbar),
        client=checked_client(client),
    )
    _check_size(model, settings)
    if checkpoint is not None and sampler not in GIBBS_SAMPLERS:
        raise InputError(f"Only {quoted(GIBBS_SAMPLERS)} can write a checkpoint, not {sampler!r}.")
    with compiling_ahead(model._standardized, 1 if settings.client else settings.cores):
        if sampler == "nuts":
            # Imported here because PyMC takes seconds to load.
            from bayesvar.sampling.nuts.run import sample_nuts

            fit = sample_nuts(model, settings)
        elif checkpoint is None:
            fit = sample_gibbs(model, settings)
        else:
            given = checkpoint  # a study hands over its own, to learn what was written
            file = given if isinstance(given, Checkpoint) else Checkpoint(given, checkpoint_seconds)
            earlier, settings = file.resume(model, settings, any_seed=random_seed is None)
            fit = sample_gibbs(model, settings, earlier, file)
    return _diagnosed(fit)


def extend(fit: Fit, *, draws: int, cores: int | None = None, progressbar: bool = True) -> Fit:
    """Add draws to a fit, as if `sample` had been asked for them all.

    Parameters
    ----------
    fit : Fit
        A finished run of any sampler but "nuts", saved and loaded or not.
    draws : int
        How many more to keep in each chain.
    cores : int, optional
        The number of threads; by default one for each core.
    progressbar : bool
        Whether to show progress.

    Returns
    -------
    Fit
        A new one. Predictive groups are not carried over, since they belong to the earlier draws.

    Examples
    --------
    >>> bv.extend(fit, draws=50, progressbar=False)
    <Fit: VAR(2,2) of spending, gdp, consumption; 2 × 300 draws>
    """
    require_fit(fit)
    finished = settings_of(fit)
    settings = replace(
        finished,
        draws=finished.draws + whole_number(draws, "draws", minimum=1),
        cores=checked_cores(cores),
        progressbar=bool(progressbar),
    )
    _check_size(fit.model, settings)
    return _diagnosed(sample_gibbs(fit.model, settings, fit))


def _diagnosed(fit: Fit) -> Fit:
    diagnosis = diagnose(fit)
    if not diagnosis.ok:
        message = Message("The sampler has not converged.", *diagnosis.problems, sep=" ")
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
    for caution in diagnosis.cautions:
        warnings.warn(caution, IdentificationWarning, stacklevel=3)
    return fit


def _check_size(model: NoncausalVAR, settings: Settings) -> None:
    size = sum(map(math.prod, block_shapes(model).values())) - 1
    # The blocks hold a few matrices with a row for each lag or each lead coefficient.
    workspace = 8 * size**2 * 3 * min(settings.cores, settings.chains)
    require_memory(
        workspace,
        f"A sampler for {size:,} parameters",
        "Use fewer variables, lags or leads, or fewer cores.",
    )
    require_memory(
        # Some draws are held twice while they are put in the data's units, and at a checkpoint.
        workspace + 2 * 8 * (size + 20) * settings.chains * settings.draws,
        f"{settings.chains} chains of {settings.draws:,} draws",
        "Keep fewer draws: with draws divided by 10 and "
        + advise("{thin} the chains are just as long.", "sampler", thin=10),
    )
    check_length(
        chains=settings.chains, tune=settings.tune, draws=settings.draws, thin=settings.thin
    )
