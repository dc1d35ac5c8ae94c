"""Why NUTS trajectories ended early: the wall of the stable region, or bad geometry."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from bayesvar.errors import advise

_MOSTLY_AT_THE_WALL = 0.75
_DIVERGENT_ENERGY_ERROR = 1000


class Divergences(NamedTuple):
    """Counts of NUTS trajectories after tuning. The last three do not overlap."""

    trajectories: int
    wall: int  # were accurate until they left the stable region, which biases nothing
    geometry: int  # blew up, so the draws may miss a part of the posterior
    unexplained: int  # one or the other: the sampler kept no evidence

    def summary(self) -> str:
        unknown = f", {self.unexplained:,} diverged for an unknown reason" * bool(self.unexplained)
        wall = "" if self.unexplained else f"{self.wall:,} stopped at the stability wall, "
        return (
            f"Of {self.trajectories:,} trajectories, {wall}"
            f"{self.geometry:,} diverged from bad geometry{unknown}."
        )

    def problems(self) -> tuple[str, ...]:
        if not self.geometry:
            return ()
        return (
            f"{self.geometry:,} of {self.trajectories:,} trajectories diverged from bad geometry, "
            "not at the stability wall, so the draws may miss a part of the posterior. "
            + advise(
                "Use {sampler}, or raise target_accept in your own pm.sample.",
                "sampler",
                "Set {sampler}.",
                sampler="gibbs",
            ),
        )

    def cautions(self) -> tuple[str, ...]:
        if self.unexplained:
            return (
                f"These draws cannot tell whether {self.unexplained:,} divergences are harmless "
                "hits of the stability wall or bad geometry. Sample again with target_accept=0.95: "
                'bad geometry then becomes rarer. sample(model, sampler="nuts") counts each apart.',
            )
        if self.wall > _MOSTLY_AT_THE_WALL * self.trajectories:
            return (
                f"The stability constraint stopped {self.wall / self.trajectories:.0%} of the "
                "trajectories, so it shapes the posterior. The data may have a unit root: remove "
                "a trend or take differences.",
            )
        return ()


def count_divergences(stats: xr.Dataset, *, thin: int, has_wall: bool) -> Divergences | None:
    """Sort the divergences in the sample statistics; None if they are not those of NUTS."""
    if "diverging" not in stats:
        return None
    diverging = stats["diverging"].values.astype(bool)
    if "wall_hits" in stats:
        wall, geometry = int(stats["wall_hits"].sum()), int(stats["geometry_divergences"].sum())
        return Divergences(diverging.size * thin, wall, geometry, 0)
    # The wall makes the energy error infinite, but so can a blow-up. A huge finite one is proof.
    proven = np.full(diverging.shape, not has_wall)
    for name in ("max_energy_error", "divergence_energy_error"):  # PyMC's and nutpie's
        if name in stats:
            errors = np.abs(stats[name].values)
            proven |= np.isfinite(errors) & (errors >= _DIVERGENT_ENERGY_ERROR)
    return Divergences(
        diverging.size, 0, int((diverging & proven).sum()), int((diverging & ~proven).sum())
    )
