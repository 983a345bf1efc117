#!/usr/bin/env bash
# Runs the tests on the oldest release of each dependency that pyproject.toml admits.
# Usage: [VENV=FOLDER] scripts/floors.sh [PYTEST ARGUMENT...]
set -euo pipefail
cd "$(dirname "$0")/.."
venv=${VENV:-.venv-floors}

[[ -x $venv/bin/python ]] || "${PYTHON:-python3}" -m venv "$venv"
{
    sed -n '/^dependencies/,/^\[project.scripts/p' pyproject.toml |
        grep -oE '[a-z0-9-]+>=[0-9.]+' | sed 's/>=/==/'
    grep '^torch==' constraints.txt  # its floor is SB3's to declare
} >"$venv/floors.txt"
"$venv/bin/python" -m pip install --quiet --no-compile -r "$venv/floors.txt" \
    -e . hypothesis ipykernel nbclient pytest pytest-xdist
# Another Numba must not take the place of the kernels that are cached beside the source.
NUMBA_CACHE_DIR=$(cd "$venv" && pwd)/kernels OMP_NUM_THREADS=1 "$venv/bin/pytest" "$@"
