import os
import subprocess
import sys

PROGRAM = """
import numpy as np
from bdoa.search.kernels.layout import Lists, transpose
lists = Lists(np.array([0, 2, 3], np.uint32), np.array([0, 1, 1], np.uint32))
print(transpose(lists, np.arange(2), 2).items.tolist())
"""


def run(**variables):
    environment = os.environ | {"NUMBA_CACHE_DIR": ""} | {k: str(v) for k, v in variables.items()}
    command = [sys.executable, "-c", PROGRAM]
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
