"""The parts of an autoregression that past shocks and future shocks cause."""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from bayesvar.numerics.arrays import Floats
from bayesvar.numerics.polynomials import companion


class NoncausalState(NamedTuple):
    """w_t = `left` Y_t, where Y_t = (y_t, .., y_{t-p+1}); `right` w_t is its part in Y_t.

    It follows w_t = `step` w_{t-1} + `left` (ε_t, 0, ..), with ε_t = Π(L) y_t. Every eigenvalue of
    `step` is outside the unit circle, so w_t is a sum of future errors.
    """

    left: Floats
    step: Floats
    right: Floats


def noncausal_state(lag_coefs: Floats) -> NoncausalState:
    """From ordered Schur forms, which need no distinct roots. It is empty for a causal process."""
    transition = companion(lag_coefs)
    triangle, basis, count = linalg.schur(transition, sort="ouc")
    rows = linalg.schur(transition.T, sort="ouc")[1][:, :count].T
    right = basis[:, :count]
    return NoncausalState(np.linalg.solve(rows @ right, rows), triangle[:count, :count], right)
