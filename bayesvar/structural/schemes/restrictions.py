"""Sign and zero restrictions, as users write them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayesvar.common.arguments import one_of, whole_number
from bayesvar.common.horizons import checked_horizons
from bayesvar.common.limits import MOST_ROTATIONS
from bayesvar.errors import InputError
from bayesvar.structural.schemes.rotation import checked_name, entries_of

Horizons = int | Iterable[int]
SIGN_WORDS = {"+": "positive", "-": "negative", "0": "zero"}


class Restriction(NamedTuple):
    shock: str
    variable: str
    horizon: int
    sign: str

    def __str__(self) -> str:
        return (
            f"the response of {self.variable!r} to {self.shock!r} is {SIGN_WORDS[self.sign]} "
            f"at horizon {self.horizon}"
        )


@dataclass(frozen=True, init=False, repr=False)
class Signs:
    """B = chol(Γ) Q with Q uniform, given that chosen entries of Ψ_k B are > 0, < 0 or 0.

    `restrictions` maps each shock's name to its variables, and each variable to "+", "-" or "0",
    which holds at every one of `horizons`, or to a dict from those signs to their own horizons:

        Signs({"news": {"gdp": "+", "spending": {"0": 0, "+": range(1, 5)}, "tax": {"-": -1}}})

    Horizons may be negative. Every shock needs at least one "+" or "-".

    Each draw of the fit gets `rotations` tries, and counts in proportion to how many succeed. So
    draws are dropped or repeated, and `Shocks.fit` holds those that were kept.
    `Shocks.statistics` has the `acceptance_rate`.
    """

    rotations: int
    _restrictions: tuple[Restriction, ...]

    def __init__(
        self,
        restrictions: Mapping[str, Mapping[str, str | Mapping[str, Horizons]]],
        *,
        horizons: Horizons = 0,
        rotations: int = 50,
    ) -> None:
        usual = _listed(horizons)
        listed: list[Restriction] = []
        for shock, variables in entries_of(
            restrictions, "restrictions", "{'demand': {'gdp': '+'}}"
        ):
            checked_name(shock, "Each shock in restrictions")
            listed += _of_shock(shock, variables, usual)
        rotations = whole_number(rotations, "rotations", minimum=1, maximum=MOST_ROTATIONS)
        vars(self).update(rotations=rotations, _restrictions=tuple(listed))

    @property
    def restrictions(self) -> dict[str, dict[str, dict[str, list[int]]]]:
        """The restrictions in full, as shock → variable → sign → horizons."""
        nested: dict[str, dict[str, dict[str, list[int]]]] = {}
        for shock, variable, horizon, sign in self._restrictions:
            signs = nested.setdefault(shock, {}).setdefault(variable, {})
            signs.setdefault(sign, []).append(horizon)
        return nested

    def __repr__(self) -> str:
        return f"Signs({self.restrictions}, rotations={self.rotations})"


def _of_shock(shock: str, variables: object, usual: list[int]) -> list[Restriction]:
    found: dict[tuple[str, int], Restriction] = {}
    for variable, wanted in entries_of(variables, f"The restrictions on {shock!r}", "{'gdp': '+'}"):
        checked_name(variable, f"Each variable under {shock!r}")
        subject = f"The sign of {variable!r} under {shock!r}"
        several = isinstance(wanted, Mapping)
        for sign, where in (
            entries_of(wanted, subject, "{'+': 0}") if several else [(wanted, usual)]
        ):
            for horizon in _listed(where):
                new = Restriction(shock, variable, horizon, one_of(sign, SIGN_WORDS, subject))
                if (old := found.setdefault((variable, horizon), new)) != new:
                    raise InputError(
                        f"Two restrictions contradict each other: {old}, and also "
                        f"{SIGN_WORDS[new.sign]}. Drop one."
                    )
    if all(restriction.sign == "0" for restriction in found.values()):
        raise InputError(
            f"The shock {shock!r} has only zeros, so it cannot be told from its negative. "
            "Add a '+' or a '-'."
        )
    return list(found.values())


def _listed(horizons: object) -> list[int]:
    return checked_horizons(horizons if np.iterable(horizons) else [horizons]).tolist()  # type: ignore[arg-type, list-item]
