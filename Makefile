PYTHON ?= python3
BIN := .venv/bin
# The project's own code and tests must not lean on the names that are kept for old programs.
PYTEST := $(BIN)/pytest -W error:emfwatch:DeprecationWarning
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt
# The tests start many processes, and without bytecode each would compile the project again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo quick test faults lint hooks messages bench pins

demo: .venv/.demo
	EMFWATCH_DATA_DIR=.demo $(BIN)/emfwatch up --demo

quick: .venv/.test
	$(PYTEST) -n 2 -m 'not server and not later_seed'

# Tests often wait for a server, so three at a time keep two cores busy.
test: .venv/.test
	$(PYTEST) -n 3 --dist loadfile

SEED ?= 1
faults: .venv/.test
	FAULT_SEED=$(SEED) FAULTS=200 FAULT_CHANGES=10000 $(BIN)/pytest -s tests/faults/test_faults.py

lint: .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

hooks: .venv/.lint
	$(BIN)/pre-commit install

messages: .venv/.test
	$(BIN)/python -m workers.i18n.extraction

bench: .venv/.test
	$(BIN)/python -m benchmarks

# An empty environment is used, so that nothing that happens to be installed is kept or listed.
pins:
	$(PYTHON) -m venv --clear .venv/pins
	.venv/pins/bin/python -m pip install --quiet --disable-pip-version-check --editable '.[test,lint,wire]'
	echo '# The versions for development, CI and the image. `make pins` writes this file.' > constraints.txt
	.venv/pins/bin/python -m pip freeze --exclude-editable >> constraints.txt
	rm -r .venv/pins

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.demo: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable .
	touch $@

.venv/.test .venv/.lint .venv/.wire: .venv/.%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable '.[$*]'
	touch $@
