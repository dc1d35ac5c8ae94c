"""`as_fit`, and what `diagnose` can say of divergences in draws from elsewhere."""

import numpy as np
import pytest
import xarray as xr

import bayesvar as bv
from bayesvar.posterior.arviz_compat import build_container, read_group
from bayesvar.posterior.fit import build_fit, parameters_of
from tests.sampling.fits import independent_draws, noise_model

MODEL = noise_model(no_leads=["spending"])
DRAWS = independent_draws(MODEL)
POSTERIOR = read_group(build_fit(MODEL, DRAWS).idata, "posterior")


def imported(posterior=POSTERIOR, **stats):
    stats = xr.Dataset({name: (("chain", "draw"), values) for name, values in stats.items()})
    return bv.as_fit(MODEL, build_container({"posterior": posterior, "sample_stats": stats}))


def test_labels_are_matched_by_name_and_the_rest_is_kept():
    shuffled = POSTERIOR.isel(equation=[2, 0, 1], lag=[1, 0], draw=slice(10, None)).transpose()
    fit = imported(shuffled.assign(extra=shuffled.scale.sum("variable")), lp=DRAWS["dof"][:, 10:])
    for found, expected in zip(parameters_of(fit).values(), DRAWS.values(), strict=True):
        np.testing.assert_array_equal(found, expected[:, 10:])
    extra = read_group(fit.idata, "posterior").extra.transpose("chain", "draw", "equation")
    np.testing.assert_allclose(extra, DRAWS["scale"][:, 10:].sum(axis=3))
    assert "lp" in read_group(fit.idata, "sample_stats")
    assert "y" in read_group(fit.idata, "observed_data")


@pytest.mark.parametrize(
    ("posterior", "message"),
    [
        (POSTERIOR.drop_vars("dof"), "no 'dof'"),
        (POSTERIOR.rename(lag="order"), "lag_coefs has the dims"),
        (POSTERIOR.isel(lead=[0]), "dim 'lead'"),
        (POSTERIOR.assign_coords(variable=["x", "y", "z"]), "dim 'variable'"),
        (POSTERIOR.assign(lag_coefs=POSTERIOR.lag_coefs * 8), "lag_coefs is unstable"),
        (POSTERIOR.assign(lead_coefs=POSTERIOR.lead_coefs * 9), "lead_coefs is unstable"),
        (POSTERIOR.assign(lead_coefs=POSTERIOR.lead_coefs + 1e-9), "'spending' is in no_leads"),
        (POSTERIOR.assign(dof=POSTERIOR.dof - 2), "above 2"),
        (POSTERIOR.assign(dof=POSTERIOR.dof * np.nan), "not finite"),
        (POSTERIOR.assign(scale=-POSTERIOR.scale), "positive definite"),
        (POSTERIOR.assign(scale=POSTERIOR.scale * np.tri(3)), "symmetric"),
    ],
)
def test_unusable_draws_are_refused(posterior, message):
    with pytest.raises(bv.InputError, match=message):
        imported(posterior)


def test_something_else_than_draws_is_refused():
    with pytest.raises(bv.InputError, match="posterior group"):
        bv.as_fit(MODEL, {"dof": 4})


def test_divergences_without_evidence_are_called_unexplained():
    assert bv.diagnose(imported(lp=DRAWS["dof"])).divergences is None
    diverging = np.zeros(DRAWS.shape, dtype=bool)
    diverging[0, :5] = True
    errors = np.where(diverging, np.inf, 0.3)
    for stats in ({}, {"max_energy_error": errors}):
        diagnosis = bv.diagnose(imported(diverging=diverging, **stats))
        assert diagnosis.divergences == (4000, 0, 0, 5)
        assert "cannot tell" in repr(diagnosis) and "geometry" not in " ".join(diagnosis.problems)

    errors[0, :2] = 5000.0
    diagnosis = bv.diagnose(imported(diverging=diverging, max_energy_error=errors))
    assert diagnosis.divergences == (4000, 0, 2, 3)
    assert "bad geometry" in " ".join(diagnosis.problems)
