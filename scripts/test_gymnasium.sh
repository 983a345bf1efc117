#!/usr/bin/env bash
# Runs the envs' contract tests on another release of Gymnasium, leaving .venv as it is.
# Usage: scripts/test_gymnasium.sh VERSION [PYTEST ARGUMENT...]
set -euo pipefail
cd "$(dirname "$0")/.."
version=${1:?give a version of Gymnasium, such as 1.2.2}
shift

target=$(mktemp -d)
trap 'rm -rf "$target"' EXIT
.venv/bin/python -m pip install --quiet --no-deps --target "$target" "gymnasium==$version"
export PYTHONPATH=$target
found=$(.venv/bin/python -c 'import gymnasium; print(gymnasium.__version__)')
[[ $found == "$version" ]] || { echo "Gymnasium $found was imported, not $version" >&2 && exit 1; }
OMP_NUM_THREADS=1 .venv/bin/pytest tests/envs/test_contracts.py "$@"
