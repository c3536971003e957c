PYTHON ?= python3
BIN := .venv/bin
# The project's own code and tests must not lean on the names that are kept for old programs.
PYTEST := $(BIN)/pytest -W error:emfwatch:DeprecationWarning

.PHONY: demo messages test faults lint bench

demo: .venv/.demo
	EMFWATCH_DATA_DIR=.demo $(BIN)/emfwatch up --demo

test: .venv/.test
	$(PYTEST) -n 2 --dist loadfile

SEED ?= 1
faults: .venv/.test
	FAULT_SEED=$(SEED) FAULTS=200 FAULT_CHANGES=10000 $(BIN)/pytest -s tests/faults/test_faults.py

lint: .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

messages: .venv/.test
	$(BIN)/python -m workers.i18n.extraction

bench: .venv/.test
	$(BIN)/python -m benchmarks

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.demo: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/.test .venv/.lint .venv/.wire: .venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[$*]'
	touch $@
