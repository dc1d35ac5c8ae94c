"""The [comparison] table of a study."""

import math
from dataclasses import dataclass

from bayesvar.common.arguments import real_number, true_or_false
from bayesvar.common.memory import require_memory
from bayesvar.comparison.candidates import lag_tightness_of, model_grid
from bayesvar.comparison.evidence.cells import fewest_draws
from bayesvar.comparison.evidence.integrand import Integrand
from bayesvar.errors import InputError
from bayesvar.model.priors.hierarchical import Hierarchical
from bayesvar.model.var import NoncausalVAR, block_shapes
from bayesvar.study.keys import Keys, checked_keys, options_of, refuse_minnesota_keys
from bayesvar.study.sampling import OWN_SAMPLING, own_sampling

# Tried beside the study's own, since lags that are held too tightly can pass for leads.
_USUAL_LAG_TIGHTNESS = (0.2, 0.5)


@dataclass(frozen=True, kw_only=True, eq=False)
class ComparisonPlan:
    models: dict[str, NoncausalVAR]
    prior_of_leads: float
    average: bool
    # The options of `sample`, and whether chains that disagree get the tempered sampler.
    sampling: Keys
    temper: bool


def read_comparison(table: object, model: NoncausalVAR, sampling: Keys) -> ComparisonPlan:
    axes = options_of(model_grid)
    keys = checked_keys(table, [*axes, "prior_of_leads", "average", "temper", *OWN_SAMPLING])
    grid: Keys = {"leads": [0, model.leads]}
    if isinstance(model.prior, Hierarchical):
        refuse_minnesota_keys(keys)
    else:
        grid["lag_tightness"] = sorted({lag_tightness_of(model), *_USUAL_LAG_TIGHTNESS})
    models = model_grid(model, **grid | {key: keys[key] for key in axes if key in keys})
    if len(models) < 2:
        raise InputError("the grid has only one model. List more values, as in leads = [0, 1, 4].")
    options = own_sampling(keys, model, sampling)
    _require_enough_draws(models, options)
    share = real_number(keys.get("prior_of_leads", 0.5), "prior_of_leads", above=0, below=1)
    return ComparisonPlan(
        models=models,
        prior_of_leads=share,
        average=true_or_false(keys.get("average", True), "average"),
        sampling=options,
        temper=true_or_false(keys.get("temper", True), "temper")
        and options["sampler"] != "tempered",
    )


def _require_enough_draws(models: dict[str, NoncausalVAR], options: Keys) -> None:
    """Enough for the evidence, and no more than the memory holds."""
    chains, draws = options["chains"], options["draws"]
    sizes = {name: sum(map(math.prod, block_shapes(one).values())) for name, one in models.items()}
    needed, name = max((fewest_draws(Integrand(one)), name) for name, one in models.items())
    if draws < (fewest := 2 * math.ceil(needed / chains)):
        raise InputError(
            f"the evidence of {name} takes at least {fewest:,} draws a chain, not {draws:,}. "
            "Raise draws."
        )
    require_memory(
        # The fits, and as much again for their shocks.
        2 * 8 * chains * draws * sum(sizes.values()),
        f"{len(models)} models",
        "List fewer values, or keep fewer draws.",
    )
