"""The [sampling] table of a study, and the keys by which other tables depart from it."""

from bayesvar.common.arguments import one_of, real_number, seed_of, true_or_false, whole_number
from bayesvar.errors import InputError
from bayesvar.model.var import NoncausalVAR
from bayesvar.sampling.gibbs.run import SAMPLERS as GIBBS_SAMPLERS
from bayesvar.sampling.sample import DEFAULTS, defaults_for
from bayesvar.study.keys import Keys, checked_keys

OWN_SAMPLING = ("sampler", "draws", "tune", "chains")

_MINIMA = {"draws": 1, "tune": 0, "chains": 1, "cores": 1, "thin": 1, "random_seed": 0}


def read_sampling(table: object, model: NoncausalVAR, overrides: Keys) -> tuple[Keys, float | None]:
    """The options of `sample`, and the seconds between checkpoints or None."""
    known = ["sampler", *_MINIMA, "checkpoint", "checkpoint_seconds"]
    keys = checked_keys(table, known) | overrides
    sampler = one_of(keys.pop("sampler", "gibbs"), DEFAULTS, "sampler")
    resumable = sampler in GIBBS_SAMPLERS
    checkpoint = true_or_false(keys.pop("checkpoint", resumable), "checkpoint")
    if checkpoint and not resumable:
        raise InputError(f"the {sampler} sampler cannot resume. Remove checkpoint.")
    seconds = real_number(keys.pop("checkpoint_seconds", 60), "checkpoint_seconds", above=0)
    draws, tune = defaults_for(model, sampler)
    keys = {"draws": draws, "tune": tune, "chains": 4, "thin": 1, "random_seed": 1} | keys
    minima = _MINIMA | {"tune": int(sampler == "nuts")}
    numbers = {
        key: seed_of(value)
        if key == "random_seed"
        else whole_number(value, key, minimum=minima[key])
        for key, value in keys.items()
    }
    return {"sampler": sampler, **numbers}, seconds if checkpoint else None


def suited_to(model: NoncausalVAR, options: Keys) -> Keys:
    """Without leads there are no modes to move between, so tempering would only be slow."""
    idle = options["sampler"] == "tempered" and not model.leads
    return options | {"sampler": "gibbs"} if idle else options


def own_sampling(keys: Keys, model: NoncausalVAR, usual: Keys) -> Keys:
    """The `usual` options of `sample`, but for those that another table's `keys` set."""
    return read_sampling(usual, model, {key: keys[key] for key in OWN_SAMPLING if key in keys})[0]
