"""What a model asks of its prior."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np

from bayesvar.model.parameters import Block
from bayesvar.model.state import PriorKernel
from bayesvar.numerics.arrays import Floats


class Prior(ABC):
    """A frozen dataclass of settings. Its methods are for the package, not for users."""

    _kind: ClassVar[str]  # its name in fit files and study files
    _title: ClassVar[str]
    dof_mean: float
    exog_tightness: float

    @abstractmethod
    def _kernel(
        self, y: Floats, x: Floats, lags: int, free_leads: np.ndarray
    ) -> tuple[PriorKernel, Floats]:
        """The kernel for all rows of standardised data, and the prior's scale for the errors."""

    def _blocks(self, has_leads: bool) -> dict[str, Block]:
        """Its own variables of the posterior."""
        return {}

    def _labels(self) -> dict[str, list[Any]]:
        """The labels along any dims of its own."""
        return {}
