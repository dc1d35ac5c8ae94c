"""What a model asks of the law of its errors."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import ClassVar, NamedTuple, Protocol

from numpy.random import Generator

from bayesvar.model.parameters import Block, Parameters
from bayesvar.model.priors.prior import Prior
from bayesvar.model.state import LawKernel
from bayesvar.numerics.arrays import Floats
from bayesvar.numerics.compile import dispatched

# Draws ↦ their errors in the rows of the likelihood, (..., N, n).
Residuals = Callable[[Parameters], Floats]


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

        `memory` (period · n,) starts at 1 and carries latent variables from draw to draw.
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
    # Whether each shock has its own tails and volatility. If not, all the errors share one of each.
    _independent: ClassVar[bool] = False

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
    def _kernel(self, prior: Prior, prior_scale: Floats, data: Floats) -> LawKernel:
        """The kernel in standardised units, in which the prior expects errors of that scale.

        `data` (T, n) are as the user gave them.
        """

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
        """The covariance that the law implies, on average over the rows of the likelihood."""

    @abstractmethod
    def _dofs(self, draws: Parameters) -> Floats | None:
        """λ, as (..., 1 or n), if it is estimated."""

    @abstractmethod
    def _volatilities(self, draws: Parameters) -> Floats:
        """exp(h_t/2), as (..., 1 or n, N), if that is stochastic."""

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

    def _relabel(self, draws: Parameters) -> None:
        """Where several labellings of a draw fit alike, give it the agreed one, in place."""
        return

    def _usual_covariance(self, draws: Parameters, residuals: Residuals) -> Floats:
        """Γ for draws (chain, draw): what "one standard deviation" and variance shares refer to."""
        return self._covariance(draws)

    def _mixing(self, draws: Parameters) -> Floats | None:
        """The impact of independent shocks, up to their sizes, if the law has such shocks."""
        return None

    def _cautions(
        self, draws: Parameters, residuals: Residuals, data: Floats, names: Sequence[str]
    ) -> tuple[str, ...]:
        """Signs, in draws with one leading axis, that the law does not suit the data."""
        return ()

    def _forecast_doubt(self, draws: Parameters, names: Sequence[str]) -> str:
        """Why the errors that it draws may be unlike those of the sample. Empty if not."""
        return ""
