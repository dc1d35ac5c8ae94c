"""Interfaces of nutpie and PyTensor that may change without notice."""

from unittest.mock import Mock

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest

import bayesvar as bv
from bayesvar.sampling.nuts.density import for_threads
from bayesvar.sampling.nuts.engines import engine_name


def test_a_nutpie_that_has_changed_gives_way_to_pymc(monkeypatch):
    assert engine_name.__wrapped__() == "nutpie"
    monkeypatch.setattr("nutpie.compiled_pyfunc.from_pyfunc", Mock(side_effect=TypeError))
    with pytest.warns(bv.BayesvarWarning, match="nutpie cannot be used"):
        assert engine_name.__wrapped__() == "pymc"


def test_a_function_without_a_bare_numba_one_is_called_whole():
    x = pt.dvector()
    function = pytensor.function([x], [2 * x], mode=pytensor.compile.mode.Mode("py", None))
    np.testing.assert_array_equal(for_threads(function)(np.ones(2)), [[2, 2]])
