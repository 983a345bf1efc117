#!/usr/bin/env bash
# Trains with each example of examples/integrations/, in a venv with the pins of its library.
# Usage: [ENV_ID=BDOA-v0] scripts/integrations.sh [EXAMPLE...]    (default: all, on BDOARepairs-v0)
# The venvs are under .venv-integrations/, each with its own torch. Without a network namespace,
# RLlib is refused, since Ray looks for a route to the internet as it starts.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
folder=$root/examples/integrations

export OMP_NUM_THREADS=1 DO_NOT_TRACK=1 RAY_USAGE_STATS_ENABLED=0 WANDB_MODE=disabled
export HF_HUB_OFFLINE=1 HF_HUB_DISABLE_TELEMETRY=1

# An example uses requirements/EXAMPLE.txt; those without one agree on sb3.txt.
pins_of() {
    if [[ -f $folder/requirements/$1.txt ]]; then echo "$1"; else echo sb3; fi
}

install() {
    local venv=$root/.venv-integrations/$1 pins=$folder/requirements/$1.txt wanted
    wanted=$(echo "$root" && cat "$pins" "$root/pyproject.toml" "$root/setup.py")
    [[ -f $venv/.installed && $(<"$venv/.installed") == "$wanted" ]] && return
    echo "installing into $venv" >&2
    mkdir -p "$venv" && echo '*' >"$venv/../.gitignore"
    "${PYTHON:-python3}" -m venv "$venv" &&
        "$venv/bin/python" -m pip install --quiet --no-compile -r "$pins" -e "$root" &&
        echo "$wanted" >"$venv/.installed"
}

# Ray and others open ports and may call out, so they get a network of loopback alone.
offline=()
for flags in --net "--net --map-root-user"; do
    # shellcheck disable=SC2086,SC2206
    if unshare $flags ip link set lo up 2>/dev/null; then
        offline=(unshare $flags sh -c 'ip link set lo up && exec "$@"' offline)
        break
    fi
done
((${#offline[@]})) || echo "no network namespace is available; only telemetry is off" >&2

if (($# == 0)); then
    for script in "$folder"/with_*.py; do
        name=$(basename "$script" .py)
        set -- "$@" "${name#with_}"
    done
fi
for name; do
    [[ -f $folder/with_$name.py ]] || { echo "there is no $folder/with_$name.py" >&2 && exit 2; }
done

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
failed=()
for name; do
    echo "== $name" >&2
    if [[ $name == rllib ]] && ((${#offline[@]} == 0)); then
        echo "not run: Ray reaches for the internet even with its telemetry off" >&2
        failed+=("$name")
        continue
    fi
    pins=$(pins_of "$name")
    python=$root/.venv-integrations/$pins/bin/python
    example=("$python" "$folder/with_$name.py" ${ENV_ID:+"$ENV_ID"})
    if ! install "$pins" || ! ${offline[@]+"${offline[@]}"} "${example[@]}"; then
        failed+=("$name")
    fi
done
((${#failed[@]} == 0)) || { echo "failed: ${failed[*]}" >&2 && exit 1; }
echo "trained: $*"
