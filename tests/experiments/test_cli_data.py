import io
import json
import re
import subprocess
import sys
import threading
import zipfile
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
import typer
from typer.testing import CliRunner

from bdoa import Instance, InstanceError, load
from bdoa.experiments.cli.data import check, data_app
from bdoa.experiments.cli.solve import solve
from bdoa.problem import catalogue, read_cover, save
from bdoa.problem.fetch import FetchError, fetch, sources

BODY = b"2 3\n4 5 6\n2 1 2\n2 2 3\n"
DEPOTS = 'set,cost,elements\n[red]North,3,a b\n"Le Mans, West",2,b c\nNew York,9,a c\n'

app = typer.Typer()
app.add_typer(data_app, name="data")
app.command()(check)
app.command()(solve)


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


class Mirror(BaseHTTPRequestHandler):
    """Answers with the server's `script`, one item a request; the last one repeats."""

    def do_GET(self):
        self.server.paths.append(self.path)
        script = self.server.script
        step = script.pop(0) if len(script) > 1 else script[0]
        if step == "silence":
            self.server.closing.wait(5)
        elif isinstance(step, int):
            self.send_error(step)
        else:
            if step == "together":
                self.server.barrier.wait(60)
            body = step if isinstance(step, bytes) else BODY
            self.send_response(200)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body[:9] if step == "cut" else body)

    def log_message(self, *arguments):
        pass


@pytest.fixture(autouse=True)
def mirror(tmp_path, monkeypatch):
    """A loopback server in place of the sources, an empty cache, and a scratch folder."""
    server = ThreadingHTTPServer(("127.0.0.1", 0), Mirror)
    server.script, server.paths = [BODY], []
    server.closing, server.barrier = threading.Event(), threading.Barrier(2)
    server.url = f"http://127.0.0.1:{server.server_port}"
    threading.Thread(target=server.serve_forever, args=(0.005,)).start()
    monkeypatch.setenv("BDOA_MIRROR", server.url)
    monkeypatch.setenv("BDOA_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.delenv("BDOA_DATA", raising=False)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "depots.csv").write_text(DEPOTS)
    yield server
    server.closing.set()
    server.shutdown()
    server.server_close()


@pytest.fixture
def entry(tmp_path, monkeypatch):
    """Make a small instance stand for scp41, so that no public data is needed."""
    (tmp_path / "small.txt").write_bytes(BODY)
    small = replace(catalogue.entries()["scp41"], fingerprints=(load("small.txt").fingerprint,))
    monkeypatch.setitem(catalogue.entries(), "scp41", small)
    return small


def cached():
    return [path.name for path in catalogue.instance_cache().glob("*")]


def test_fetch_once_then_load_by_name(mirror, entry):
    assert "not fetched" in run("data", "list", "scp41").stdout
    assert "fetched to" in run("data", "fetch", "SCP41", "stn9").stdout
    assert "already in" in run("data", "fetch", "scp41").stdout
    assert "on disk" in run("data", "list", "scp41").stdout
    assert mirror.paths == ["/scp41.txt"]
    assert load("scp41").costs.tolist() == [4, 5, 6]


@pytest.mark.parametrize(
    ("step", "message", "requests"),
    [
        (404, "HTTP 404", 1),
        (503, "HTTP 503", 3),
        ("cut", "cut off", 3),
        (BODY.replace(b"6", b"7"), "not scp41", 3),
        (b"<html>Sign in</html>", "not scp41", 3),
    ],
)
def test_a_failed_download_leaves_nothing(mirror, entry, step, message, requests):
    mirror.script = [step]
    with pytest.raises(FetchError, match=message):
        fetch(entry, pause=0)
    assert (len(mirror.paths), cached()) == (requests, [])


def test_a_silent_server_times_out(mirror, entry):
    mirror.script = ["silence"]
    with pytest.raises(FetchError, match="timed out"):
        fetch(entry, timeout=0.05, attempts=1)


def test_retries_accept_other_white_space_and_mend_a_damaged_cache(mirror, entry, tiny):
    save(tiny, catalogue.instance_cache() / "scp41.txt")
    mirror.script = [500, "cut", BODY.replace(b"\n", b" \r\n")]
    assert fetch(entry, pause=0)
    assert load("scp41").fingerprint in entry.fingerprints


def test_the_second_source(mirror, entry, monkeypatch):
    monkeypatch.setenv("BDOA_MIRROR", f"{mirror.url}/first {mirror.url}/second/")
    mirror.script = [404, BODY]
    assert fetch(entry)
    assert mirror.paths == ["/first/scp41.txt", "/second/scp41.txt"]
    monkeypatch.delenv("BDOA_MIRROR")
    first, second = sources(catalogue.entries()["rail507"])
    assert first.endswith("/files/rail507.txt")
    assert second.endswith("/rail/rail507")


def test_one_missing_file_does_not_stop_the_rest(mirror, entry):
    mirror.script = [404, BODY]
    with pytest.raises(FetchError, match="scp42"):
        run("data", "fetch", "scp42", "scp41")
    assert cached() == ["scp41.txt"]


def test_two_processes_fetch_at_once(mirror, entry):
    mirror.script = ["together"]
    code = f"from bdoa.problem.fetch import Entry, fetch; assert fetch({entry!r})"
    processes = [subprocess.Popen([sys.executable, "-c", code]) for _ in range(2)]
    assert [process.wait() for process in processes] == [0, 0]
    assert cached() == ["scp41.txt"]
    assert load("scp41").fingerprint in entry.fingerprints


def test_an_unknown_name_fetches_nothing(mirror):
    with pytest.raises(InstanceError, match="scp99 is not in"):
        run("data", "fetch", "scp41", "scp99")
    assert not mirror.paths


def test_list_and_info():
    listed = json.loads(run("data", "list", "--json").stdout)
    assert (len(listed), listed[0]["name"], listed[0]["best_known"]) == (92, "scp41", 429)
    facts = json.loads(run("data", "info", "depots.csv", "--json").stdout)
    expected = {"format": "sets", "rows": 3, "columns": 3, "density": 6 / 9, "best_known": None}
    assert facts.items() >= expected.items()
    assert "best known 18" in " ".join(run("data", "info", "stn27").stdout.split())


@pytest.mark.parametrize("output", ["out.json", "a b/é.mps.xz", "out.txt"])
def test_convert(output):
    result = run("data", "convert", "depots.csv", output)
    format = "orlib" if "--format orlib" in result.stderr else None
    assert load(output, format=format).fingerprint == load("depots.csv").fingerprint


@pytest.mark.parametrize(
    ("output", "message"), [("depots.csv", "is the input"), ("x.lp", "cannot")]
)
def test_convert_refuses(tmp_path, output, message):
    with pytest.raises(InstanceError, match=message):
        run("data", "convert", "depots.csv", output)
    assert [path.read_text() for path in tmp_path.iterdir()] == [DEPOTS]


@pytest.mark.parametrize(
    "text",
    [
        '{"cost": 5.0, "columns": [0, 1], "labels": ["[red]North", "Le Mans, West"], "seconds": 1}',
        '{"columns": [1, 0]}',
        '["Le Mans, West", "[red]North"]',
        "# chosen\nset\n[red]North\n\nLe Mans, West\n",
        '[red]North, "Le Mans, West"',
        "[red]North;Le Mans, West;[red]North",
    ],
)
def test_check_accepts_a_cover(tmp_path, text):
    (tmp_path / "cover").write_text(text, "utf-16")
    assert read_cover("cover", load("depots.csv")) == [0, 1]
    result = run("check", "depots.csv", "cover", "--json")
    assert (result.exit_code, json.loads(result.stdout)["cost"]) == (0, 5)


def test_plain_numbers_are_the_files_own(tmp_path, entry):
    (tmp_path / "cover").write_text("1 3\n")
    assert read_cover("cover", load("small.txt")) == [0, 2]
    assert json.loads(run("check", "small.txt", "cover", "--unicost", "--json").stdout)["cost"] == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [("New York", "row 'b' is uncovered"), ('{"columns": [0, 1], "cost": 4}', "costs 5, but")],
)
def test_check_rejects_a_wrong_answer(tmp_path, text, message):
    (tmp_path / "cover").write_text(text)
    result = run("check", "depots.csv", "cover")
    assert (result.exit_code, result.stdout) == (1, "")
    assert message in result.stderr


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("New York\nOld York", "cover: line 2: no column has the label 'Old York'"),
        ('{"columns": [3]}', r"not in 0\.\.2"),
        ('{"columns": [0], "labels": ["New York"]}', "different columns"),
        ('{"cost": 5}', "expected a list"),
    ],
)
def test_a_malformed_cover(tmp_path, text, message):
    (tmp_path / "cover").write_text(text)
    with pytest.raises(InstanceError, match=message):
        run("check", "depots.csv", "cover")


def test_fetching_a_real_instance_from_its_pinned_source(mirror, monkeypatch, tmp_path):
    monkeypatch.delenv("BDOA_MIRROR")
    monkeypatch.setattr("bdoa.problem.fetch._GITHUB", mirror.url)
    graph = b"p edge 3 2\ne 1 2\ne 2 3\n"
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("scp/aa11.txt", "other")
        archive.writestr("scp/aa03.txt", b"3 2\n4 5 6\n1 1\n2 1 2\n1 2\n")
    mirror.script = [packed.getvalue(), graph]
    small = {"aa03": ([[0], [0, 1], [1]], [4, 5, 6]), "frb30-15-1": ([[0], [0, 1], [1]], None)}
    for name, parts in small.items():
        prints = (Instance.from_sets(*parts).fingerprint,)
        monkeypatch.setitem(
            catalogue.entries(), name, replace(catalogue.entries()[name], fingerprints=prints)
        )
    assert run("data", "fetch", *small).exit_code == 0
    assert [load(name).costs.sum() for name in small] == [15, 3]
    assert re.fullmatch(r"/sibirbil/[^/]+/[0-9a-f]{40}/files/scp/scp\.zip", mirror.paths[0])
    assert mirror.paths[1].endswith("/frb30-15-1.mis")


def test_solve_takes_a_whole_list_of_operators_by_its_name():
    options = "--preset paper --operator schemes-40 --agent fixed:V4-COM --time-limit 0.01 --json"
    answer = json.loads(run("solve", "gen-4-0", *options.split()).stdout)
    assert answer["cost"] == load("gen-4-0").verify(answer["columns"])


def test_info_and_solve_say_what_was_understood(tmp_path):
    (tmp_path / "a.csv").write_text(
        "site,fee (price),York,Hull,Bath,notes\nNorth,3,1,0,0,new\nWest,1,1,0,0"
    )
    for command in (["data", "info"], ["solve"]):
        result = run(*command, "a.csv", "--skip-uncoverable", "--require", "North")
        said = " ".join(result.stdout.replace(":", "").split())
        assert (
            "format matrix-rows sets 2 'North' and 'West' elements 1 'York' costs 1 to 3, from the "
            "column 'fee (price)' required 'North' skipped 'Hull' and 'Bath' notes passed over"
        ) in said
    answer = json.loads(
        run("solve", "a.csv", "--skip-uncoverable", "--forbid", "West", "--json").stdout
    )
    assert (answer["labels"], answer["skipped"]) == (["North"], ["Hull", "Bath"])


def test_a_doubt_is_one_line_on_stderr(tmp_path):
    (tmp_path / "a.csv").write_text("set,elements\nA,York\nB,york\n")
    (tmp_path / "fees.csv").write_text("B,2\nA,5\n")
    result = run("solve", "a.csv", "--json")
    assert result.stderr.startswith("bdoa: warning: a: these are read as different elements")
    assert json.loads(result.stdout)["cost"] == 2
    result = run("solve", "a.csv", "--json", "--ignore-case", "--costs", "fees.csv")
    assert "warning" not in result.stderr
    assert json.loads(result.stdout)["labels"] == ["B"]


def test_pace_solutions_are_written_and_checked(tmp_path):
    (tmp_path / "a.hgr").write_text("p hs 3 3\n1\n2\n3\n")
    written = run("solve", "a.hgr", "--pace").stdout
    assert written == "3\n1\n2\n3\n"
    for text, flags, code in [
        (written, [], 0),
        ("2\n1\n3\n", [], 1),
        ("2\n1\n3\n", ["--no-pace"], 0),
        ("4\n1\n2\n3\n", [], 1),
        ("1\n2\n3\n", ["--pace"], 1),
    ]:
        (tmp_path / "a.sol").write_text(text)
        assert run("check", "a.hgr", "a.sol", *flags).exit_code == code
