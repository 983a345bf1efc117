"""Builds the wheel and the sdist, and uses the installed package from outside the checkout.

By default it installs the wheel, the sdist and the last commit's git URL, each in a fresh venv,
first without torch and then with it. With --quick it only puts the wheel beside the running
Python's packages. Needs git and a POSIX system.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SUBPACKAGES = ("envs", "agents", "baselines", "experiments")
NOTICE = "compiling"
PAPER = ("solve", "gen-4-0", "--preset", "paper", "--json")
TRAIN = ("train", "--out", "run", "--steps", "256", "--n-envs", "1")
# Root ignores file modes. In this user namespace it still owns its files, but modes bind it.
AS_NOBODY = ("unshare", "--map-user=65534", "--map-group=65534")


def require(condition: object, complaint: str) -> None:
    if not condition:
        sys.exit(f"installation check failed: {complaint}")


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def run(
    *command: str | Path, cwd: Path = ROOT, env: dict[str, str] | None = None, code: int = 0
) -> subprocess.CompletedProcess[str]:
    done = subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True, check=False)
    shown = " ".join(map(str, command))
    require(done.returncode == code, f"{shown} gave {done.returncode}\n{done.stdout}{done.stderr}")
    return done


@dataclass(frozen=True)
class Installation:
    """A user's view of the package: everything is under `folder`, the home folder included."""

    folder: Path
    python: Path
    script: Path
    prefix: tuple[str, ...] = ()
    home: str = "home"

    def run(self, *command: str | Path, code: int = 0) -> subprocess.CompletedProcess[str]:
        for name in (self.home, "work", "tmp"):
            (self.folder / name).mkdir(exist_ok=True)
        env = {
            "HOME": str(self.folder / self.home),
            "TMPDIR": str(self.folder / "tmp"),
            "PYTHONPATH": str(self.folder / "target"),
            "PATH": os.environ["PATH"],
            "LD_LIBRARY_PATH": os.environ.get("LD_LIBRARY_PATH", ""),
            "OMP_NUM_THREADS": "1",
        }
        return run(*self.prefix, *command, cwd=self.folder / "work", env=env, code=code)

    def bdoa(self, *arguments: str, code: int = 0) -> subprocess.CompletedProcess[str]:
        return self.run(self.script, *arguments, code=code)

    def evaluate(self, module: str, expression: str) -> str:
        return self.run(self.python, "-c", f"import {module}; print({expression})").stdout.strip()

    def pip_install(self, requirement: str) -> None:
        pins = ROOT / "constraints.txt"
        run(self.python, "-m", "pip", "install", "--no-compile", "-c", pins, requirement)


def build(scratch: Path) -> tuple[Path, Path]:
    """Return the wheel and the sdist. A copy is built, so leftovers in the checkout can't help."""
    listed = run("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard").stdout
    files = [Path(name) for name in listed.split("\0") if (ROOT / name).is_file()]
    for file in files:
        (scratch / "source" / file).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / file, scratch / "source" / file)
    run(sys.executable, "-m", "build", "--outdir", scratch, scratch / "source", cwd=scratch)
    (wheel,), (sdist,) = scratch.glob("*.whl"), scratch.glob("*.tar.gz")
    check_contents(wheel, files)
    return wheel, sdist


def check_contents(wheel: Path, files: list[Path]) -> None:
    expected = {"/".join(("bdoa", *file.parts[1:])) for file in files if file.parts[0] == "core"}
    expected |= {f"bdoa/{file.as_posix()}" for file in files if file.parts[0] in SUBPACKAGES}
    with zipfile.ZipFile(wheel) as archive:
        held = {name for name in archive.namelist() if ".dist-info/" not in name}
    require(expected <= held, f"the wheel lacks {sorted(expected - held)}")
    require(held <= expected, f"the wheel also holds {sorted(held - expected)}")
    say(f"the wheel, built from the sdist, holds all {len(held)} files")


def check_first_and_later_runs(installed: Installation) -> None:
    first, later = installed.bdoa(*PAPER), installed.bdoa(*PAPER)
    require(NOTICE in first.stderr, "the first run does not say that it compiles")
    require(NOTICE not in later.stderr, "the second run compiles again")
    columns = check_answer(installed, first.stdout)
    require(columns == json.loads(later.stdout)["columns"], "cached kernels give another cover")


def check_answer(installed: Installation, output: str) -> list[int]:
    answer = json.loads(output)
    columns: list[int] = answer["columns"]
    cost = installed.evaluate("bdoa", f"bdoa.load('gen-4-0').verify({columns})")
    require(float(cost) == answer["cost"], f"the cover costs {cost}, not {answer['cost']}")
    return columns


def check_without_torch(installed: Installation) -> None:
    origin = Path(installed.evaluate("bdoa", "bdoa.__file__"))
    require(origin.is_relative_to(installed.folder), f"bdoa was imported from {origin}")
    installed.run(installed.python, "-c", "import torch", code=1)
    check_first_and_later_runs(installed)
    refusal = installed.bdoa(*TRAIN, code=2).stderr
    require("[sb3]" in refusal, f"train does not say what to install: {refusal}")
    say("  solves without torch, compiles once, and names the extra for training")


def check_other_agents(installed: Installation) -> None:
    check_answer(installed, installed.bdoa("solve", "gen-4-0", "--json").stdout)
    for agent in ("ucb", "thompson"):
        check_answer(installed, installed.bdoa(*PAPER, "--agent", agent).stdout)
    say("  solves with the default preset and the other bandits")


def check_training(installed: Installation) -> None:
    installed.bdoa(*TRAIN)
    check_answer(installed, installed.bdoa(*PAPER, "--agent", "run").stdout)
    say("  trains with torch, and solves with the trained agent")


def check_read_only(installed: Installation) -> None:
    guest = replace(installed, home="locked-home", prefix=AS_NOBODY if os.getuid() == 0 else ())
    package = Path(guest.evaluate("bdoa", "bdoa.__path__[0]"))
    locked = [str(package), str(guest.folder / guest.home)]
    with read_only(locked):
        powers = f"os.getuid() == 0 or any(os.access(path, os.W_OK) for path in {locked})"
        require(guest.evaluate("os", powers) == "False", "the folders are still writable")
        check_first_and_later_runs(guest)
    say("  solves and compiles once as a user who can write to neither the package nor home")


@contextmanager
def read_only(folders: list[str]) -> Iterator[None]:
    run("chmod", "-R", "a-w", *folders)
    try:
        yield
    finally:
        run("chmod", "-R", "u+w", *folders)


def check_quickly(scratch: Path, wheel: Path) -> None:
    say("the wheel, beside this Python's packages")
    target = scratch / "target"
    run(sys.executable, "-m", "pip", "install", "--no-deps", "--target", target, wheel)
    hide_extra = "import sys\nsys.modules.update(torch=None, stable_baselines3=None)\n"
    (target / "sitecustomize.py").write_text(hide_extra)
    check_without_torch(Installation(scratch, Path(sys.executable), target / "bin" / "bdoa"))


def check_fresh_venv(folder: Path, url: str) -> None:
    say(f"{url}, in a fresh venv")
    venv = folder / "venv"
    run(sys.executable, "-m", "venv", venv)
    installed = Installation(folder, venv / "bin" / "python", venv / "bin" / "bdoa")
    installed.pip_install(f"bdoa @ {url}")
    check_without_torch(installed)
    check_other_agents(installed)
    check_read_only(installed)
    installed.pip_install(f"bdoa[sb3] @ {url}")
    check_training(installed)
    shutil.rmtree(folder)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="check the wheel alone, in no venv")
    parser.add_argument("--only", choices=("wheel", "sdist", "git"), help="check one source")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name).resolve()
        wheel, sdist = build(scratch)
        if arguments.quick:
            check_quickly(scratch, wheel)
        else:
            # Older releases of pip refuse `NAME @ git+file:///PATH`, which names no host.
            git = ROOT.as_uri().replace("file://", "git+file://localhost", 1)
            urls = {"wheel": wheel.as_uri(), "sdist": sdist.as_uri(), "git": git}
            for source in [arguments.only] if arguments.only else urls:
                check_fresh_venv(scratch / "user", urls[source])
    say("the installation checks passed")


if __name__ == "__main__":
    main()
