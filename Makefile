PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --prefer-binary --constraint constraints.txt --editable

.PHONY: install demo test test-lowest coverage lint docs bench

install: $(VENV)/installed

demo: $(VENV)/installed
	mkdir -p build
	$(BIN)/fastbreak sweep sweeps/studies/standard.toml -o build/standard.nc --overwrite
	$(BIN)/fastbreak verify build/standard.nc

test: $(VENV)/installed-dev
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4

# A short test of each library's job, on the lowest versions that pyproject.toml allows.
test-lowest:
	$(PYTHON) -m venv build/lowest
	$(PYTHON) tests/lowest_versions.py > build/lowest/constraints.txt
	build/lowest/bin/python -m pip install --quiet --only-binary :all: --no-compile \
		--constraint build/lowest/constraints.txt --editable . pytest
	NUMBA_CACHE_DIR=build/lowest/cache build/lowest/bin/python -m pytest tests/test_libraries.py

# Compiled code cannot be traced, so the tests marked `without_jit` run a second time as plain Python.
coverage: $(VENV)/installed-dev
	mkdir -p build
	$(BIN)/python -m coverage erase
	$(BIN)/python -m coverage run -m pytest --numprocesses auto --maxprocesses 4
	NUMBA_DISABLE_JIT=1 $(BIN)/python -m coverage run -m pytest -m without_jit --numprocesses auto --maxprocesses 4
	$(BIN)/python -m coverage combine --quiet
	$(BIN)/python -m coverage report

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/installed-dev
	$(BIN)/python -m mkdocs build

bench: $(VENV)/installed-bench
	$(BIN)/python -m benchmarks $(if $(STAGE),--stage "$(STAGE)")

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	touch $@

$(VENV)/installed-%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[$*]'
	touch $@ $(VENV)/installed
