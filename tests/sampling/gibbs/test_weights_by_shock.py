"""The coefficient blocks where each shock has its own weights, against a stacked regression."""

import numpy as np
import pytest

from bayesvar.numerics.convolution import AHEAD, apply_filter, side_by_side
from bayesvar.numerics.moments import weighted_gram
from bayesvar.sampling.gibbs.coefficients import add_lag_terms, add_lead_terms
from bayesvar.sampling.gibbs.regressors import integrate_out, regressor_scores
from tests.joint_distribution import draw_parameters, select, small_model
from tests.plain_sampler import residuals

MODEL = small_model(regressors=2)
TARGET = MODEL.standardized().target
_RNG = np.random.default_rng(0)
STATE = select(draw_parameters(MODEL, 1, _RNG), 0)
# Neither triangular nor symmetric, so that rows taken for columns show.
WHITENER, WEIGHTS = _RNG.normal(size=(3, 3)), _RNG.gamma(2.0, size=(3, 8))


def white(errors):
    return (np.sqrt(WEIGHTS) * (WHITENER @ errors.T)).ravel()


def stacked(name, free):
    """The response and the design. The errors are linear in either polynomial."""
    shape = getattr(STATE, name).shape

    def errors(flat):
        return white(residuals(MODEL.y, STATE._replace(**{name: flat.reshape(shape)})))

    response = errors(np.zeros(shape))
    return response, np.transpose([response - errors(unit) for unit in np.eye(18)[free]])


EXOG_DESIGN = np.transpose([white(MODEL.x @ unit.reshape(3, 2).T) for unit in np.eye(6)])
EXOG_PRECISION = EXOG_DESIGN.T @ EXOG_DESIGN + np.diag(TARGET.exog_precision)


@pytest.mark.parametrize("name", ["lag_coefs", "lead_coefs"])
def test_the_terms_of_the_shocks_add_up_to_the_regression(name):
    of_leads = name == "lead_coefs"
    free = TARGET.free_leads if of_leads else np.arange(18)
    filtered = apply_filter(TARGET.series, side_by_side(STATE.lead_coefs), AHEAD)
    source = TARGET.series if of_leads else filtered
    precision, shift = np.zeros((len(free), len(free))), np.zeros(len(free))
    for shock, weights in enumerate(WEIGHTS):
        gram, row = weighted_gram(source, weights), WHITENER[[shock]]
        if of_leads:
            add_lead_terms(gram, STATE.lag_coefs, row, free, precision, shift)
        else:
            add_lag_terms(gram, row, precision, shift)
    response, design = stacked(name, free)
    assert precision == pytest.approx(design.T @ design)
    assert shift == pytest.approx(design.T @ response)

    _, scores = regressor_scores(TARGET.regressors, TARGET.exog_precision, WEIGHTS, WHITENER)
    errors, lag_row = residuals(MODEL.y, STATE).T.copy(), side_by_side(STATE.lag_coefs)
    coefs = getattr(STATE, name)
    integrate_out(precision, shift, coefs, free, scores, errors, source, lag_row, of_leads)
    left = np.eye(24) - EXOG_DESIGN @ np.linalg.solve(EXOG_PRECISION, EXOG_DESIGN.T)
    assert precision == pytest.approx(design.T @ left @ design)
    assert shift == pytest.approx(design.T @ left @ response)


def test_the_scores_give_the_regressors_conditional():
    root, scores = regressor_scores(TARGET.regressors, TARGET.exog_precision, WEIGHTS, WHITENER)
    errors = residuals(MODEL.y, STATE)
    assert root.T @ root == pytest.approx(np.linalg.inv(EXOG_PRECISION))
    mean = np.linalg.solve(EXOG_PRECISION, EXOG_DESIGN.T @ white(errors))
    assert root.T @ np.einsum("kit,ti->k", scores, errors) == pytest.approx(mean)
