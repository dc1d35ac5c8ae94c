import numpy as np
import pytest

from bayesvar.common import arguments, memory
from bayesvar.errors import InputError


def test_numpy_scalars_are_numbers_and_booleans_are_not():
    assert arguments.whole_number(np.int32(3), "lags", minimum=3) == 3
    assert arguments.real_number(np.array(0.5), "rate", above=0, below=1) == 0.5
    with pytest.raises(InputError, match="lags must be a whole number"):
        arguments.whole_number(True, "lags", minimum=0)


@pytest.mark.parametrize("bound", [{"above": 1}, {"below": 1}, {"minimum": 2}, {"maximum": 0}])
def test_each_bound_is_enforced(bound):
    with pytest.raises(InputError, match="rate must be"):
        arguments.real_number(1, "rate", **bound)


def test_names_keep_their_order_without_repeats():
    assert arguments.positions_of(["c", "a", "c"], ["a", "b", "c"], argument="order") == [2, 0]


def test_a_container_limit_caps_memory(tmp_path, monkeypatch):
    limit = tmp_path / "memory.max"
    monkeypatch.setattr(memory, "_CGROUP_LIMITS", [limit])
    limit.write_text("max\n")
    memory.require_memory(1e6, "The draws", "Thin them.")
    limit.write_text("1000\n")
    with pytest.raises(InputError, match=r"The draws would need 0\.2 GB .* Thin them\."):
        memory.require_memory(2e8, "The draws", "Thin them.")
