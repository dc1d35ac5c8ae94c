"""What a model asks of the law of its errors."""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple, Protocol

from numpy.random import Generator

from bayesvar.model.parameters import Block, Parameters
from bayesvar.model.priors.prior import Prior
from bayesvar.model.state import LawKernel
from bayesvar.numerics.arrays import Floats
from bayesvar.numerics.compile import dispatched


class FutureErrors(Protocol):
    """A NamedTuple that draws the errors after the sample, for a batch of draws."""

    @property
    def factor(self) -> Floats:
        """(draw, n, n), such that ε_t = factor · e_t."""

    @dispatched
    def add_errors(
        self,
        draw: int,
        terms: Floats,
        loadings: Floats,
        values: Floats,
        memory: Floats,
        sweeps: int,
        rng: Generator,
        surprises: Floats,
    ) -> None:
        """Add e_t to `terms` (period, n), such that loadings' terms = `values`.

        `memory` (period,) starts at 1 and carries latent variables from draw to draw.
        `surprises` gets each value's distance, in standard deviations, from its linear prediction
        given those before it. A singular value, those after it and `terms` are left NaN.
        """


class Tails(NamedTuple):
    """How far the errors are from Gaussian, without which leads look just like lags."""

    dof: Floats  # draws of the degrees of freedom of the t law that is most like this one
    # Why responses before a shock rest on the prior, and why a comparison does. Empty if not.
    caution: str
    doubt: str


class Law(ABC):
    """A frozen dataclass of settings. Its methods are for the package, not for users.

    `draws` are in the data's units, with any leading axes.
    """

    _kind: ClassVar[str]  # its name in fit files and study files

    @property
    @abstractmethod
    def _title(self) -> str:
        """Such as "t errors"."""

    @property
    @abstractmethod
    def _tells_time(self) -> bool:
        """Whether any data could tell leads from lags under this law."""

    @property
    @abstractmethod
    def _stochastic(self) -> bool:
        """Whether the size of the errors changes over time, and persists."""

    @abstractmethod
    def _kernel(self, prior: Prior, prior_scale: Floats) -> LawKernel:
        """The kernel in standardised units, in which the prior expects errors of that scale."""

    @abstractmethod
    def _blocks(self, n: int) -> dict[str, Block]:
        """Its variables of the posterior."""

    @abstractmethod
    def _rescale(self, draws: Parameters, units: Floats) -> None:
        """Change `draws`, in place, to those for variables that are multiplied by `units`."""

    @abstractmethod
    def _check(self, draws: Parameters) -> None:
        """Refuse draws that the law cannot have."""

    @abstractmethod
    def _covariance(self, draws: Parameters) -> Floats:
        """Γ, the covariance of the errors, on average over the rows of the likelihood."""

    @abstractmethod
    def _simulate(self, draw: Parameters, periods: int, rng: Generator) -> Floats:
        """A run of errors (periods, n) from their stationary distribution."""

    @abstractmethod
    def _standard(self, draws: Parameters, errors: Floats) -> tuple[Floats, Floats]:
        """`errors` (draw, N, n) at unit scale, and mapped to standard normal vectors."""

    @abstractmethod
    def _log_densities(self, draws: Parameters, errors: Floats) -> Floats:
        """Those of `errors` (draw, N, n), as (draw, N)."""

    @abstractmethod
    def _from_normal(self, draws: Parameters, normal: Floats, rng: Generator) -> Floats:
        """Errors of unit scale that are made from standard `normal` vectors (draw, N, n)."""

    @abstractmethod
    def _future(self, draws: Parameters) -> FutureErrors:
        """The law of the errors after the sample, for draws with one leading axis."""

    @abstractmethod
    def _tails(self, draws: Parameters, prior: Prior) -> Tails:
        """What the draws say of the tails."""
