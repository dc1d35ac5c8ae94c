"""MATLAB files, as SciPy writes version 5 and as MATLAB lays out version 7.3."""

from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from bayesvar import DataWarning, InputError, read_table
from bayesvar.data.reading.mat_files import variables_of

pytestmark = pytest.mark.filterwarnings("error::bayesvar.DataWarning")

DATES = pd.period_range("1983Q2", periods=6, freq="Q", name="date")
YEARS = 1983.25 + np.arange(6) / 4
VALUES = np.arange(12.0).reshape(6, 2) ** 2


def cell(*texts):
    return np.array(texts, dtype=object)


def write_hdf5(path, variables):
    def put(group, name, value):
        kind = "double"
        if isinstance(value, dict):
            item, kind = group.create_group(name), "struct"
            for field, entry in value.items():
                put(item, field, entry)
        elif isinstance(value, str):
            item = group.create_dataset(name, data=[[ord(x)] for x in value], dtype="u2")
            kind = "char"
        elif value.dtype == object:
            store, kind = group.file.require_group("#refs#"), "cell"
            links = [[put(store, f"{name}{k}", text).ref] for k, text in enumerate(value)]
            item = group.create_dataset(name, data=links, dtype=h5py.ref_dtype)
        else:
            item = group.create_dataset(name, data=np.atleast_2d(value).T)
        item.attrs["MATLAB_class"] = np.bytes_(kind)
        return item

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


@pytest.fixture(scope="module", params=["plain", "compressed", "7.3"])
def read(request, tmp_path_factory):
    path = tmp_path_factory.mktemp("matlab") / "data.mat"

    def write_and_read(variables, cut=0, **options):
        if request.param == "7.3":
            write_hdf5(path, variables)
        else:
            scipy.io.savemat(path, variables, do_compression=request.param == "compressed")
        if cut:
            path.write_bytes(path.read_bytes()[:-cut])
        return read_table(path, **options)

    return write_and_read


def holds(found, names, values=VALUES):
    pd.testing.assert_frame_equal(found, pd.DataFrame(values, DATES, names), check_exact=True)


@settings(max_examples=15)
@given(arrays(float, (6, 2), elements=st.floats(-90, 1e6) | st.just(np.nan), fill=st.nothing()))
def test_any_matrix_reads_back_equal(read, values):
    values[2:4] = 0.5
    holds(read({"X": np.column_stack([YEARS, values])}), ["X_2", "X_3"], values)
    holds(read({"X": values}, first_period="1983Q2"), ["X_1", "X_2"], values)


@pytest.mark.parametrize(
    "dates",
    [
        YEARS,
        np.array([day.toordinal() + 366.0 for day in DATES.start_time]),
        cell(*DATES.astype(str)),
    ],
)
def test_dates_in_a_variable_of_their_own(read, dates):
    holds(read({"g": VALUES[:, 0], "tax": VALUES[:, 1], "when": dates}), ["g", "tax"])
    for values in (VALUES, VALUES.T):
        variables = {"s": {"data": values, "time": dates, "names": cell("g", "tåx")}}
        holds(read(variables), ["g", "tåx"])


def test_names_are_used_only_where_they_can_mean_nothing_else(read):
    dated = np.column_stack([YEARS, VALUES])
    holds(read({"X": dated, "varnames": cell("g", "y")}), ["g", "y"])
    holds(read({"X": dated, "varnames": cell("t", "g", "y")}), ["g", "y"])
    holds(read({"X": dated, "units": cell("bn", "%")}), ["X_2", "X_3"])
    holds(read({"X": dated, "names": cell("g", "y"), "shocknames": cell("u", "v")}), ["X_2", "X_3"])
    two = {"t": YEARS, "X": VALUES, "Z": -VALUES, "names": cell("g", "y")}
    assert list(read(two)) == ["X_1", "X_2", "Z_1", "Z_2"]
    holds(read(two, sheet="X"), ["X_1", "X_2"])


def test_faults_are_named(read):
    with pytest.raises(InputError, match="first_period="):
        read({"X": VALUES})
    with pytest.raises(InputError, match="sheet, as one of 'X', 'Z'"):
        read({"X": VALUES, "Z": VALUES[1:]}, first_period="1983Q2")
    with pytest.raises(InputError, match="damaged"):
        read({"X": VALUES}, cut=9)
    with pytest.raises(InputError, match=r"no matrix.*'cube'.*writetable"):
        read({"cube": np.zeros((2, 2, 2))})
    with pytest.warns(DataWarning, match="'roots'"):
        holds(read({"X": VALUES, "t": YEARS, "roots": VALUES + 1j}), ["X_1", "X_2"])


def test_files_from_matlab_itself_agree_with_scipy():
    folder = Path(scipy.io.__file__).parent / "matlab" / "tests" / "data"
    kinds = ("matrix", "double", "minus", "multi", "stringarray", "struct")
    paths = [path for kind in kinds for path in folder.glob(f"test{kind}_[67]*.mat")]
    if not paths:
        pytest.skip("SciPy was installed without its sample files")
    for path in paths:
        expected = scipy.io.loadmat(path)
        for name, value in variables_of(path.read_bytes()).items():
            name, _, field = name.partition(".")
            theirs = expected[name][field][0, 0] if field else expected[name]
            if isinstance(value, list):
                assert value == [text.strip() for text in theirs]
            elif not np.iscomplexobj(theirs):
                np.testing.assert_array_equal(value, theirs, strict=False)
