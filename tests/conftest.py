import os
import runpy
import shlex
import signal
import subprocess
import sys
import warnings
from pathlib import Path

import pytest
from hypothesis import settings

import bdoa
from bdoa.experiments.cli import main

PUBLIC_DATA = Path(__file__).parents[2] / "shared" / "data"
CHILDREN = Path(__file__).with_name("children")

# The folder `benchmarks` is not installed with the package.
sys.path.append(str(Path(__file__).parents[1]))

# Starting workers takes longer than these tests' runs. Those that are about workers name a number.
os.environ["LOKY_MAX_CPU_COUNT"] = "1"
runpy.run_path(str(CHILDREN / "sitecustomize.py"))
os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [str(CHILDREN), os.getenv("PYTHONPATH")]))

# A background job ignores Ctrl-C, and would pass that on.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile("seeded", max_examples=60, derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture
def public_data(monkeypatch):
    """The folder of public instances, with catalogue names pointed at it."""
    if not PUBLIC_DATA.is_dir():
        pytest.skip("the public instances are not in ../shared/data")
    monkeypatch.setenv("BDOA_DATA", str(PUBLIC_DATA / "orlib"))
    return PUBLIC_DATA


@pytest.fixture(scope="module")
def short_solves():
    """Give `solve` a fifth of its budget, which is plenty on a small instance."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("bdoa.agents.solver.auto._LEAST_BUDGET", 1e6)
        yield


@pytest.fixture
def tiny():
    """Four rows and five columns. The only optimum is columns 1 and 2, at cost 5."""
    return bdoa.Instance.from_sets([[0, 1, 2, 3], [0, 1], [2, 3], [0, 1, 2], [3]], [7, 2, 3, 4, 2])


@pytest.fixture
def cli_process(tmp_path):
    """Run the installed `bdoa` with these arguments in a scratch folder."""

    def run(*arguments):
        command = [Path(sys.executable).with_name("bdoa"), *map(str, arguments)]
        return subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, check=False)

    return run


@pytest.fixture
def cli(tmp_path, monkeypatch, capfd):
    """The same in this process, which saves the imports. Warnings go to pytest."""

    def run(*arguments):
        capfd.readouterr()
        with monkeypatch.context() as patch:
            patch.chdir(tmp_path)
            patch.setattr(sys, "argv", ["bdoa", *map(str, arguments)])
            patch.setattr(warnings, "formatwarning", warnings.formatwarning)
            with pytest.raises(SystemExit) as ended:
                main()
        return subprocess.CompletedProcess(arguments, ended.value.code, *capfd.readouterr())

    return run


@pytest.fixture
def command(cli, tmp_path, monkeypatch):
    """Run a command line that must succeed, and stay in its folder."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        done = cli(*shlex.split(line))
        assert done.returncode == 0, done.stderr
        return done

    return run
