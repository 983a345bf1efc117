PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed

# The tests start many Pythons, and each would else compile the source again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: install demo docs test pytest lint typecheck wheel old-gymnasium bounds floors installation integrations

install: $(INSTALLED)

$(INSTALLED): pyproject.toml setup.py constraints.txt
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -c constraints.txt -e ".[sb3,tune,cluster,bench,dev]"
	touch $@

demo: install
	$(BIN)/python examples/demo.py

docs: install
	$(BIN)/python docs/protocol/tables.py
	$(BIN)/python scripts/run_tutorial.py

# The three other checks run one after the other, beside the tests.
test: install
	$(MAKE) -j2 pytest lint typecheck wheel

pytest: install
	OMP_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist worksteal

wheel: install
	$(BIN)/python scripts/check_install.py --quick

# The release that RLlib pins. The tests of our own search do not depend on it.
old-gymnasium: install
	scripts/test_gymnasium.sh 1.2.2 -q -k "not (another or any_instance or forgets or cost_scale)"

# With Numba's bounds checks, which make an index beyond an array raise an IndexError.
bounds: install
	NUMBA_BOUNDSCHECK=1 OMP_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist worksteal \
		tests/core/search tests/envs tests/agents/solver tests/agents/test_forecast*.py \
		tests/baselines tests/release

floors:
	PYTHON=$(PYTHON) scripts/floors.sh -n 2 --dist worksteal

installation: install
	$(BIN)/python scripts/check_install.py

integrations: old-gymnasium
	PYTHON=$(PYTHON) scripts/integrations.sh

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy cannot follow the folder mapping, so it reads a copy laid out as the installed package.
typecheck: install
	tree=$$(mktemp -d) && trap 'rm -rf "$$tree"' EXIT && \
	cp -r core "$$tree/bdoa" && cp -r envs agents baselines experiments "$$tree/bdoa" && \
	$(BIN)/mypy "$$tree/bdoa" benchmarks docs/protocol
