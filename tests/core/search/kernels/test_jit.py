import os
import subprocess
import sys

PROGRAM = """
import numpy as np
from bdoa.search.kernels.layout import Lists, transpose
lists = Lists(np.array([0, 2, 3], np.uint32), np.array([0, 1, 1], np.uint32))
print(transpose(lists, np.arange(2), 2).items.tolist())
"""


def run(program=PROGRAM, **variables):
    environment = os.environ | {"NUMBA_CACHE_DIR": ""} | {k: str(v) for k, v in variables.items()}
    command = [sys.executable, "-c", program]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    assert done.stdout == "[0, 0, 1]\n"
    return done.stderr


def test_only_the_first_run_says_that_it_compiles(tmp_path):
    assert "compiling" in run(BDOA_CACHE=tmp_path)
    assert run(BDOA_CACHE=tmp_path) == ""


def test_without_a_cache_folder_a_private_temporary_one_serves(tmp_path):
    (blocked := tmp_path / "file").touch()
    assert "compiling" in run(BDOA_CACHE=blocked, TMPDIR=tmp_path)
    assert run(BDOA_CACHE=blocked, TMPDIR=tmp_path) == ""
    (folder,) = tmp_path.glob("bdoa-kernels-*")
    folder.chmod(0o777)
    assert "no cache folder is writable" in run(BDOA_CACHE=blocked, TMPDIR=tmp_path)


def test_the_processes_of_one_command_say_it_once(tmp_path):
    other = "from bdoa.search.relaxation import part; part.spread_into(lists, *np.ones((2, 2)))"
    command = [sys.executable, "-c", PROGRAM + other]
    child = f"import subprocess; subprocess.run({command}, stdout=subprocess.DEVNULL, check=True)"
    said = run(PROGRAM + child, BDOA_CACHE=tmp_path)
    assert list(tmp_path.rglob("*spread_into*"))
    assert said.count("compiling") == 1


def test_long_compiling_shows_its_progress(tmp_path):
    often = "from bdoa.search.kernels import notice; notice._SECONDS_BETWEEN_LINES = 0"
    assert "kernel 1 is ready" in run(often + PROGRAM, BDOA_CACHE=tmp_path).splitlines()[1]
