"""Sample the models of a comparison, and keep their fits within a bound on memory."""

import sys
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from bayesvar.comparison.evidence.estimate import chains_disagree
from bayesvar.errors import ConvergenceWarning, IdentificationWarning
from bayesvar.model.var import NoncausalVAR, has_leads
from bayesvar.posterior.arviz_compat import read_group
from bayesvar.posterior.fit import Fit, parameters_of
from bayesvar.sampling.convergence.diagnosis import Diagnosis, diagnose
from bayesvar.sampling.sample import defaults_for, sample

_MOST_BYTES = 7e8


class Fits(Mapping[str, Fit]):
    """Fits by name. One that was let go is sampled again, to the same draws, when asked for."""

    def __init__(self) -> None:
        self._kept: dict[str, Fit | None] = {}
        self._recipes: dict[str, tuple[NoncausalVAR, dict[str, Any]]] = {}
        self._worth: dict[str, float] = {}

    def __getitem__(self, name: str) -> Fit:
        return self._kept[name] or _sample_quietly(*self._recipes[name])

    def __contains__(self, name: object) -> bool:
        return name in self._kept

    def __iter__(self) -> Iterator[str]:
        return iter(self._kept)

    def __len__(self) -> int:
        return len(self._kept)

    def __repr__(self) -> str:
        return f"<Fits of {', '.join(self)}>"

    def _add(self, name: str, fit: Fit, options: dict[str, Any] | None, worth: float) -> None:
        """`options` remake the fit, or are None for the user's own. The least worth goes first."""
        self._kept[name] = fit
        if options is None:
            return
        self._recipes[name], self._worth[name] = (fit.model, options), worth
        held = 0
        for rank, other in enumerate(sorted(self._worth, key=lambda key: -self._worth[key])):
            if kept := self._kept[other]:
                held += sum(block.nbytes for block in parameters_of(kept).values())
                if rank and held > _MOST_BYTES:
                    self._kept[other] = None


def fitted(
    name: str, model: NoncausalVAR, options: dict[str, Any], *, announce: bool
) -> tuple[Fit, Diagnosis, dict[str, Any]]:
    """A fit, its diagnosis, and the options that gave it."""
    fit = _sample_quietly(model, options)
    diagnosis = diagnose(fit)
    if "sampler" not in options and chains_disagree(fit, diagnosis):
        if announce:
            print(f"The chains of {name} disagree: tempering, which is slow.", file=sys.stderr)
        return fitted(name, model, options | {"sampler": "tempered"}, announce=announce)
    return fit, diagnosis, options


def options_behind(fit: Fit) -> dict[str, Any]:
    """The options of `sample` that give a run like that of `fit`."""
    attrs, (chains, draws) = read_group(fit.idata, "posterior").attrs, parameters_of(fit).shape
    names = {"sampler": "sampler", "tune": "tuning_steps", "thin": "thin"}
    known = {option: attrs[name] for option, name in names.items() if name in attrs}
    return known | {"chains": chains, "draws": draws}


def share_with_leads(fit: Fit) -> float:
    """Draws cannot show that a prior which can drop the leads never does, or always."""
    with_leads = fit.model.prior._with_leads(parameters_of(fit))
    margin = fit.model.prior._has_gate / (with_leads.size + 1)
    return has_leads(fit.model) * float(np.clip(with_leads.mean(), margin, 1 - margin))


def _sample_quietly(model: NoncausalVAR, options: dict[str, Any]) -> Fit:
    """The comparison gives one warning for all its models."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        warnings.simplefilter("ignore", IdentificationWarning)
        fit = sample(model, progressbar=False, **options)
    # `sample` answers Ctrl-C by returning early, but here that must stop the whole comparison.
    wanted = options.get("draws") or defaults_for(model, options.get("sampler", "gibbs"))[0]
    if parameters_of(fit).shape[1] < wanted:
        raise KeyboardInterrupt
    return fit
