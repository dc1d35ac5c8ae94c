"""The VAR amended with factors, and the responses to one identified shock."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesvar.common.arguments import (
    Cumulative,
    RandomSeed,
    generator_of,
    one_of,
    position_of,
    summed_variables,
    whole_number,
)
from bayesvar.common.horizons import checked_horizons
from bayesvar.data.suitability import TREND_TERMS
from bayesvar.errors import IdentificationWarning
from bayesvar.fundamentalness.inputs import PlainVAR, fit_var, span_of
from bayesvar.fundamentalness.systems import joint_var, lag_matrices, resampled_paths
from bayesvar.numerics.arrays import Floats
from bayesvar.numerics.polynomials import spectral_radius
from bayesvar.numerics.recursion import accumulate

if TYPE_CHECKING:
    import xarray as xr

_SCHEMES = ("long-run", "recursive")


@dataclass(frozen=True, eq=False, repr=False)
class FAVAR(PlainVAR):
    """The least-squares VAR of `data`, whose last `factors` columns are principal components.

    A shock has variance one and is named after a variable. With `scheme="long-run"` it is the only
    shock that moves the variable's cumulated sum for ever, and raises it; so give productivity as
    a growth rate. With "recursive" it is the variable's Cholesky shock, the factors coming last.
    """

    factors: int

    def shock_series(self, shock: str, *, scheme: str = "long-run") -> pd.Series:
        """The shock at each date, for `orthogonality_test`."""
        _, weights, errors = self._estimate(self._scaled(), self._position(shock, scheme), scheme)
        return pd.Series(errors @ weights, index=self.data.index[self.lags :], name=shock)

    def irf(
        self,
        shock: str,
        *,
        scheme: str = "long-run",
        horizons: Iterable[int] = range(41),
        cumulative: Cumulative = False,
    ) -> "xr.DataArray":
        """The responses of the data's variables to one standard deviation, (horizon, response).

        `cumulative` sums the responses, from growth rates to levels: all, or those it names.
        """
        return self._responses([self._scaled()], shock, scheme, horizons, cumulative).isel(
            chain=0, draw=0, drop=True
        )

    def bootstrap_irf(
        self,
        shock: str,
        *,
        scheme: str = "long-run",
        horizons: Iterable[int] = range(41),
        cumulative: Cumulative = False,
        draws: int = 1000,
        random_seed: RandomSeed = None,
    ) -> "xr.DataArray":
        """`irf` on `draws` samples rebuilt from resampled residuals, for `plot_irf`, `summarize`.

        The dims are (chain, draw, horizon, response). The factors count as observed, and the lag
        order as known.
        """
        y = self._scaled()
        coefs = fit_var(y, self.lags, TREND_TERMS[self.trend])[0]
        draws = whole_number(draws, "draws", minimum=2)
        paths = resampled_paths(y, coefs, self.lags, draws, generator_of(random_seed))
        return self._responses(paths, shock, scheme, horizons, cumulative)

    def __repr__(self) -> str:
        names = ", ".join(self._variables)
        return f"FAVAR of {names}; factors={self.factors}, lags={self.lags}, {span_of(self.data)}"

    @property
    def _variables(self) -> list[str]:
        return list(self.data.columns[: self.data.shape[1] - self.factors])

    def _scaled(self) -> Floats:
        values = self.data.to_numpy()
        return values / values.std(axis=0)

    def _position(self, shock: str, scheme: str) -> int:
        position = position_of(shock, self._variables, argument="shock")
        if one_of(scheme, _SCHEMES, "scheme") == "long-run":
            coefs = fit_var(self._scaled(), self.lags, TREND_TERMS[self.trend])[0]
            root = float(spectral_radius(lag_matrices(coefs, self.lags)))
            if root >= 1:
                warnings.warn(
                    f"The VAR is not stable (largest root {root:.3f}), so it has no long run to "
                    "identify a shock from. Give trending variables as growth rates.",
                    IdentificationWarning,
                    stacklevel=2,
                )
        return position

    def _estimate(self, y: Floats, position: int, scheme: str) -> tuple[Floats, Floats, Floats]:
        """The lag matrices, the weights w that make w'e_t the shock, and the residuals e_t."""
        coefs, errors = fit_var(y, self.lags, TREND_TERMS[self.trend])
        matrices, identity = lag_matrices(coefs, self.lags), np.eye(y.shape[1])
        covariance = self._covariance(errors)
        if scheme == "long-run":
            weights = np.linalg.solve((identity - matrices.sum(axis=0)).T, identity[position])
        else:
            weights = np.linalg.solve(np.linalg.cholesky(covariance).T, identity[position])
        return matrices, weights / np.sqrt(weights @ covariance @ weights), errors

    def _covariance(self, errors: Floats) -> Floats:
        spare = len(errors) - errors.shape[1] * self.lags - TREND_TERMS[self.trend]
        return errors.T @ errors / spare

    def _responses(
        self,
        samples: Iterable[Floats],
        shock: str,
        scheme: str,
        horizons: Iterable[int],
        cumulative: Cumulative,
    ) -> "xr.DataArray":
        import xarray as xr

        position, steps, names = (
            self._position(shock, scheme),
            checked_horizons(horizons),
            self._variables,
        )
        summed = summed_variables(cumulative, names)
        paths = []
        for y in samples:
            matrices, weights, errors = self._estimate(y, position, scheme)
            paths.append(np.zeros((int(steps.max(initial=0)) + 1, y.shape[1])))
            paths[-1][0] = self._covariance(errors) @ weights
            accumulate(paths[-1], matrices, 1)
        values = (np.array(paths) * self.data.to_numpy().std(axis=0))[..., : len(names)]
        values[..., summed] = values[..., summed].cumsum(axis=1)
        coords = {"chain": [0], "draw": np.arange(len(values)), "horizon": steps, "response": names}
        return xr.DataArray(
            np.where(steps[:, None] >= 0, values[None, :, steps.clip(0)], 0.0),
            coords=coords | {"shock": shock},
            dims=tuple(coords),
            name="irf",
            attrs={"cumulative": int(len(summed) == len(names))},
        )


def favar(
    data: Any,
    panel: Any,
    *,
    factors: int | str,
    lags: int | str | None = None,
    trend: str | None = None,
) -> FAVAR:
    """w_t = trend + A_1 w_{t-1} + .. + A_p w_{t-p} + e_t, with w_t = (y_t, f_t).

    This is the amended VAR of Forni and Gambetti (2014). The arguments are those of `granger_test`.
    `factors=0` gives the plain VAR on all of `data`, and ignores `panel`.
    """
    system, n = joint_var(data, panel, factors, lags, trend)
    return FAVAR(system.data, system.lags, system.trend, system.data.shape[1] - n)
