PYTHON ?= python3
PANEL ?= B140HTT01
BIN := .venv/bin

.PHONY: run test test-slow lint

run: .venv/installed
	$(BIN)/pytest -q -m panel_$(PANEL) --bench sim

# Neither target can reach a real bench.
test test-slow: export PYTEST_ADDOPTS =
test: .venv/installed
	$(BIN)/pytest -q -n auto --dist worksteal -m 'not slow' tests

# Whole runs, served benches, browsers and slices of the campaigns; then all five panels.
test-slow: .venv/installed .venv/outside
	$(BIN)/pytest -q -n 3 --dist worksteal -m slow tests
	$(BIN)/pytest -q -n auto --bench sim --no-plots --report-dir=reports/self-test

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# Tektronix's own client, apart from the rest: what it brings with it would change how pyvisa-py starts.
.venv/outside: | .venv/installed
	$(BIN)/python -m pip install --quiet --target $@ tm_devices

.venv/installed: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@
