# Without bytecode every process would compile its imports each time it starts.
unexport PYTHONDONTWRITEBYTECODE

PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PYTEST := $(BIN)/python -m pytest

.PHONY: run test lint generate bench test-long test-bounds test-clients test-faults test-cluster

run: $(VENV)/.demo
	$(BIN)/shoal up --demo $(ARGS)

test: lint
	$(BIN)/shoal compile
	$(PYTEST) -n 2 --dist loadfile

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python -m scripts.generate --check

generate: $(VENV)/.dev
	$(BIN)/python -m scripts.generate

bench: $(VENV)/.dev
	$(BIN)/python -m benchmarks $(ARGS)

test-long: $(VENV)/.dev
	$(PYTEST) -m long --timeout 1800

test-bounds: $(VENV)/.dev
	NUMBA_BOUNDSCHECK=1 $(BIN)/shoal compile
	NUMBA_BOUNDSCHECK=1 $(PYTEST) -n 2 --dist loadfile

test-clients: $(VENV)/.dev
	$(PYTEST) -m clients --timeout 1800

test-faults: $(VENV)/.dev
	$(PYTEST) -m faults --timeout 1800

test-cluster: $(VENV)/.dev
	$(PYTEST) -m containers --timeout 1800

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.demo: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -c constraints.txt -e '.[demo]'
	touch $@

$(VENV)/.dev: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -c constraints.txt -e '.[demo,dev]'
	touch $@
