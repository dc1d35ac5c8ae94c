"""Downloads, from a server on this machine that answers as FRED does."""

import json
import socket
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pandas as pd
import pytest

from bayesvar import InputError, datasets
from bayesvar.data import fred as module
from bayesvar.study.plan import read_study
from tests.study.studies import STUDY, levels

KEY = "k3" * 16
RAW = levels().round(3)
SERIES = {
    "G": RAW.g.to_timestamp(),
    "Y": RAW.y.to_timestamp(),
    "SHORT": pd.Series([1.234, np.nan, 3], pd.date_range("2001", periods=3, freq="QS")),
    "MONTHLY": pd.Series(np.arange(6.0), pd.date_range("2001-07", periods=6, freq="MS")),
    "WEEKLY": pd.Series(np.arange(9.0), pd.date_range("2001", periods=9, freq="W")),
}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        address = urlsplit(self.path)
        query = dict(parse_qsl(address.query))
        self.server.asked.append(query)
        if self.server.script:
            return self.server.script.pop(0)(self)
        if address.path == "/graph/fredgraph.csv":
            if (code := query["id"]) not in SERIES:
                return self.answer(404, "<html>Page not found</html>")
            table = SERIES[code].rename(code).rename_axis("observation_date")
            return self.answer(200, table.to_csv())
        assert (address.path, query["file_type"]) == ("/fred/series/observations", "json")
        if query["api_key"] != KEY:
            return self.refuse("The value for variable api_key is not registered.")
        if query["series_id"] not in SERIES:
            return self.refuse("The series does not exist.")
        rows = [
            {"date": f"{day:%Y-%m-%d}", "value": "." if np.isnan(value) else str(value)}
            for day, value in SERIES[query["series_id"]].items()
        ]
        return self.answer(200, json.dumps({"count": len(rows), "observations": rows}))

    def refuse(self, why):
        self.answer(400, json.dumps({"error_code": 400, "error_message": f"Bad Request.  {why}"}))

    def answer(self, status, text="", headers=None):
        self.send_response(status)
        for name, value in ({"Content-Length": len(text)} | (headers or {})).items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(text.encode())

    def log_message(self, *arguments):
        pass


@pytest.fixture(params=["", KEY], ids=["without a key", "with a key"])
def server(request, monkeypatch):
    """The one address that can be reached. Its `script` answers first, and `asked` keeps count."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked, server.script, server.done = [], [], threading.Event()
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        look_up = socket.getaddrinfo

        def only_ours(host, port, *more, **options):
            assert (host, port) == server.server_address
            return look_up(host, port, *more, **options)

        monkeypatch.setattr(socket, "getaddrinfo", only_ours)
        monkeypatch.setenv("no_proxy", "*")
        monkeypatch.setenv("BAYESVAR_FRED", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("FRED_API_KEY", request.param)
        monkeypatch.setattr(module, "_PAUSES", (0, 0))
        yield server
        server.done.set()
        server.shutdown()


def test_series_are_joined_by_date(server):
    with pytest.raises(InputError, match=r'short is quarterly and MONTHLY is monthly.*="mean"'):
        datasets.fred(["short", "MONTHLY"])
    expected = pd.DataFrame(
        {"short": [1.234, np.nan, 3, np.nan], "MONTHLY": [np.nan, np.nan, 3, 12]},
        pd.period_range("2001Q1", periods=4, freq="Q", name="date"),
    )
    pd.testing.assert_frame_equal(datasets.fred(["short", "MONTHLY"], to_quarterly="sum"), expected)


def test_a_study_keeps_copies_and_reruns_offline(server, tmp_path, monkeypatch):
    path = tmp_path / "study.toml"
    path.write_text(STUDY.replace('file = "data.csv"', 'fred = ["g", "y"]'), encoding="utf-8")
    first = read_study(path, sections={}, sampling={})
    np.testing.assert_allclose(first.model.data, 100 * np.log(RAW[["g", "y"]]))
    copies = sorted((tmp_path / "fred").iterdir())
    assert [copy.name for copy in copies] == ["G.csv", "Y.csv"]
    assert not any(KEY in copy.read_text() for copy in copies)

    monkeypatch.setenv("BAYESVAR_FRED", "off")
    again = read_study(path, sections={}, sampling={})
    assert again.model.data.equals(first.model.data) and len(server.asked) == 2
    assert [each.checksum for each in again.sources] == [each.checksum for each in first.sources]

    copies[0].write_bytes(copies[1].read_bytes())
    with pytest.raises(InputError, match=r"G\.csv holds 'Y', not the series g"):
        read_study(path, sections={}, sampling={})
    copies[0].unlink()
    with pytest.raises(InputError, match=r"not fetched.*save it as .*G\.csv"):
        read_study(path, sections={}, sampling={})


def test_a_busy_service_is_tried_again(server):
    server.script = [lambda to: to.answer(503), lambda to: to.answer(429, "", {"Retry-After": 0})]
    assert datasets.fred("SHORT").iloc[0, 0] == 1.234


def trickle(to):
    to.answer(200, "", {"Content-Length": 1000})
    try:
        while not to.server.done.wait(0.02):
            to.wfile.write(b" ")
    except OSError:
        pass


@pytest.mark.parametrize(
    ("code", "script", "message"),
    [
        ("NOSUCH", [], "no series NOSUCH"),
        ("WEEKLY", [], "daily or weekly"),
        ("G", [lambda to: to.answer(429)] * 3, "rate limit"),
        ("G", [lambda to: to.answer(429, "", {"Retry-After": 900})], "rate limit"),
        ("G", [lambda to: to.answer(500)] * 3, "status 500"),
        ("G", [lambda to: to.answer(200, "<html>Sign in</html>")], "not a table"),
        ("G", [lambda to: to.answer(200, '{"count": 9, "observations": []}')], "not a table"),
        ("G", [lambda to: to.answer(200, "DATE,G\n", {"Content-Length": 99})], "cut off"),
        ("G", [lambda to: None], "broke off"),
        ("G", [lambda to: to.server.done.wait()], "within 0.3 seconds"),
        ("G", [trickle], "within 0.3 seconds"),
    ],
)
def test_a_failure_is_named_and_leaves_no_copy(server, tmp_path, code, script, message):
    server.script = list(script)
    with pytest.raises(InputError, match=message) as caught:
        datasets.fred(code, folder=tmp_path, timeout=0.3 if "within" in message else 30)
    assert KEY not in str(caught.value)
    assert not list(tmp_path.iterdir()) and not server.script


def test_no_network(server, monkeypatch):
    def offline(*arguments, **options):
        raise socket.gaierror("Temporary failure in name resolution")

    monkeypatch.setattr(socket, "getaddrinfo", offline)
    with pytest.raises(InputError, match=r"cannot be reached.*name resolution.*series/G as CSV"):
        datasets.fred("G")


def test_a_wrong_key(server, monkeypatch):
    for key, message in (("a" * 32, "does not accept the key"), ("a key", "must be 32")):
        monkeypatch.setenv("FRED_API_KEY", key)
        with pytest.raises(InputError, match=message):
            datasets.fred("G")


def test_bad_arguments_are_refused_before_any_request(server):
    for codes in ([], ["G", "../G"], "G,Y", "G&id=Y", [5], None):
        with pytest.raises(InputError, match="FRED's codes"):
            datasets.fred(codes)
    for options in ({"timeout": 0}, {"folder": 5}, {"to_quarterly": "median"}):
        with pytest.raises(InputError, match=next(iter(options))):
            datasets.fred("G", **options)
    assert not server.asked


def test_a_copy_that_cannot_be_written(server, tmp_path):
    (tmp_path / "taken").write_text("mine")
    with pytest.raises(InputError, match="cannot be written"):
        datasets.fred("G", folder=tmp_path / "taken")
