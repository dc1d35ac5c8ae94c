"""What every sampler says when a run is stopped or breaks down."""

import warnings

import numpy as np

from bayesvar.errors import ConvergenceWarning, InputError
from bayesvar.model.var import NoncausalVAR


def warn_of_interruption(kept: int, wanted: int) -> None:
    """With no draw to return, Ctrl-C goes through."""
    if kept == 0:
        raise KeyboardInterrupt("Sampling was stopped during tuning, before any draw was kept.")
    warnings.warn(
        f"Sampling was interrupted. The fit holds the first {kept:,} of {wanted:,} "
        "draws of each chain.",
        ConvergenceWarning,
        stacklevel=4,
    )


def too_extreme(model: NoncausalVAR) -> InputError:
    sizes = np.abs(model._standardized.y).max(axis=0)
    return InputError(
        "The posterior cannot be computed in floating point: after detrending, column "
        f"{model.names[sizes.argmax()]!r} reaches {sizes.max():.1e} times the size of its shocks. "
        "If it is explosive or trending, take logs or differences, or remove a trend."
    )
