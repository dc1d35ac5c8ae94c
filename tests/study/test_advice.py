"""Advice is data: Python callers and a study's readers each get it in their own terms."""

import pickle
import warnings

import pytest

import bayesvar as bv
from bayesvar.errors import Advice, Message, advise
from bayesvar.study.keys import in_study_terms, located

MESSAGE = "Too short. " + advise("Use {draws} or {sampler}.", "sampler", draws=80, sampler="nuts")
IN_PYTHON = 'Too short. Use draws=80 or sampler="nuts".'
IN_STUDY = 'Too short. Use draws = 80 or sampler = "nuts" in [sampling].'


def test_a_message_is_text_that_holds_its_cause_and_advice():
    cause, advice = MESSAGE.parts
    assert MESSAGE == IN_PYTHON and cause == "Too short. "
    assert isinstance(advice, Advice) and advice.values == {"draws": 80, "sampler": "nuts"}
    assert in_study_terms(MESSAGE) == IN_STUDY
    assert in_study_terms(MESSAGE, sampler="[comparison]").endswith('"nuts" in [comparison].')


@pytest.mark.parametrize(
    ("advice", "in_python", "in_study"),
    [
        (
            advise("{intercept}.", "model", intercept=True),
            "intercept=True.",
            "intercept = true in [model].",
        ),
        (
            advise("Raise {rotations:=}.", "scheme"),
            "Raise rotations=.",
            "Raise rotations in [identification].",
        ),
        (advise("{missing}", "reader", missing=["n/a"]), "missing=['n/a']", 'missing = ["n/a"]'),
        (advise("Call f({x!r}).", in_file="", x="{y}"), "Call f('{y}').", ""),
    ],
)
def test_each_reader_has_a_wording(advice, in_python, in_study):
    assert advice == in_python
    assert in_study_terms(advice) == in_study


def test_advice_survives_joining_raising_and_pickling():
    error = pickle.loads(pickle.dumps(bv.InputError(Message("A.", MESSAGE, sep=" "))))
    assert str(error) == f"A. {IN_PYTHON}"
    with pytest.raises(bv.InputError) as caught, located("file"), located("table"):
        raise bv.InputError("B: " + str(error) + " C.")
    assert str(caught.value) == f"file: table: B: A. {IN_STUDY} C."


def test_advice_survives_a_warning():
    with pytest.warns(bv.ConvergenceWarning) as caught:
        warnings.warn(MESSAGE, bv.ConvergenceWarning, stacklevel=1)
    assert in_study_terms(caught[0].message) == IN_STUDY
    # pytest-xdist, for one, cannot send a subclass of str.
    assert type(text := str(caught[0].message)) is str and text == IN_PYTHON


def test_names_that_look_like_advice_are_left_alone():
    name = "{draws} pass intercept=True"
    assert in_study_terms(f"{name}: " + MESSAGE) == f"{name}: {IN_STUDY}"
