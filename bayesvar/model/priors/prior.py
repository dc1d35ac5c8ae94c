"""What a model asks of its prior."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from bayesvar.model.parameters import Block, Parameters
from bayesvar.numerics.arrays import Floats

# Experiment stores import this module, and must not load the compiler.
if TYPE_CHECKING:
    from bayesvar.model.state import PriorKernel


class Prior(ABC):
    """A frozen dataclass of settings. Its methods are for the package, not for users."""

    _kind: ClassVar[str]  # its name in fit files and study files
    _title: ClassVar[str]
    # Whether its chains visit the model without leads too. Its kernel then has `move_gate`.
    _has_gate: ClassVar[bool] = False
    dof_mean: float
    exog_tightness: float

    @abstractmethod
    def _kernel(
        self, y: Floats, x: Floats, lags: int, free_leads: np.ndarray, names: Sequence[str]
    ) -> tuple["PriorKernel", Floats]:
        """The kernel for all rows of standardised data, and the prior's scale for the errors."""

    def _options(self) -> dict[str, Any]:
        """The settings, as they are shown and stored."""
        return dict(vars(self))

    def _held_back(self, names: Sequence[str]) -> list[str]:
        """The variables whose own first lag it holds well below one. Unknown names are refused."""
        return []

    def _blocks(self, has_leads: bool) -> dict[str, Block]:
        """Its own variables of the posterior."""
        return {}

    def _labels(self) -> dict[str, list[Any]]:
        """The labels along any dims of its own."""
        return {}

    def _with_leads(self, draws: Parameters) -> np.ndarray:
        """Which draws have all the leads that the model allows."""
        return np.ones(draws.shape, dtype=bool)

    def _unjudged(self, draws: Parameters) -> set[str]:
        """The variables that may rightly stay still in these draws."""
        return set()
