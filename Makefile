PYTHON ?= python3
PANEL ?= B140HTT01
BIN := .venv/bin

.PHONY: run test lint

run: .venv/installed
	$(BIN)/pytest -q -m panel_$(PANEL) --bench sim

# The project's own tests, then all five panels. Neither can reach a real bench.
test: export PYTEST_ADDOPTS =
test: .venv/installed
	$(BIN)/pytest -q -n 3 --dist worksteal tests
	$(BIN)/pytest -q -n auto --bench sim --no-plots --report-dir=reports/self-test

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

.venv/installed: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@
