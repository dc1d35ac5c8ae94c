import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bayesvar.numerics.moments import dot

SIDES = st.integers(0, 40)


@settings(deadline=None, derandomize=True)
@given(SIDES, SIDES, SIDES, st.sampled_from(["CC", "FC", "CF"]))
def test_a_small_product_is_numpys(height, depth, width, orders):
    rng = np.random.default_rng(0)
    left = np.asarray(rng.normal(size=(height, depth)), order=orders[0])
    right = np.asarray(rng.normal(size=(depth, width)), order=orders[1])
    np.testing.assert_allclose(dot(left, right), left @ right, atol=1e-12)


def test_sizes_that_do_not_fit_are_refused():
    with pytest.raises(ValueError, match="incompatible"):
        dot(np.ones((3, 4)), np.ones((5, 3)))
