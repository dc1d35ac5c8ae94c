"""The checked options of a sampling run."""

from dataclasses import dataclass

import numpy as np

from bayesvar.common.cluster import Client
from bayesvar.common.limits import MOST_CHAINS, MOST_SWEEPS
from bayesvar.errors import InputError


def check_length(*, chains: int, tune: int, draws: int, thin: int) -> None:
    """Refuse a run that would never end."""
    if chains > MOST_CHAINS:
        raise InputError(f"chains must be at most {MOST_CHAINS:,}, not {chains:,}.")
    if (sweeps := tune + draws * thin) > MOST_SWEEPS:
        raise InputError(
            f"A chain can make {MOST_SWEEPS:,} sweeps at most, but tune + draws × thin is "
            f"{sweeps:,}. Lower them."
        )


@dataclass(frozen=True)
class Settings:
    sampler: str
    draws: int
    tune: int
    chains: int
    cores: int
    thin: int
    seed: int
    progressbar: bool
    client: Client = None

    def generators(self) -> list[np.random.Generator]:
        """One independent stream a chain. A chain's stream does not depend on `chains`."""
        return np.random.default_rng(self.seed).spawn(self.chains)

    def attrs(self) -> dict[str, str | int]:
        """What a fit records of its run. The seed is text because it may exceed 64 bits."""
        return {
            "sampler": self.sampler,
            "tuning_steps": self.tune,
            "thin": self.thin,
            "random_seed": str(self.seed),
        }
