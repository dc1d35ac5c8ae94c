"""The default run on US data against a separate implementation's posterior."""

import pytest

import bayesvar as bv
from tests.sampling.reference_posteriors import LARGEST_Z, REFERENCE, compare, fit_us


@pytest.mark.parametrize("name", ["us_macro", "us_fiscal"])
@pytest.mark.slow
def test_defaults_converge_to_the_reference(name, request):
    folder = [request.getfixturevalue("data_folder")] if name == "us_fiscal" else []
    fit = fit_us(getattr(bv.datasets, name)(*folder), 4)
    assert bv.diagnose(fit).ok
    table = compare(fit, REFERENCE[name, 4])
    assert table.z.abs().max() < LARGEST_Z, table
