PYTHON ?= python3
VENV ?= .venv
CUDA ?= cuda
BIN = $(VENV)/bin

.PHONY: demo test test-gpu test-oldest lint

demo: $(VENV)/.installed
	$(BIN)/python -m experiments.anneal --k 5 --l 48

test: $(VENV)/.tested
	$(BIN)/python -m pytest -q -n auto --maxprocesses 4 --dist worksteal

test-gpu: $(VENV)/.tested
	$(BIN)/python -m pip install -q -e ".[$(CUDA)]"
	PYTHON=$(BIN)/python bash .ci/gpu

test-oldest:
	$(PYTHON) -m venv .venv-oldest
	.venv-oldest/bin/python -m pip install -q uv
	.venv-oldest/bin/uv pip install -q --python .venv-oldest --resolution lowest-direct -e ".[test]"
	.venv-oldest/bin/python -m pytest -q -n auto --maxprocesses 4 --dist worksteal

lint: $(VENV)/.tested
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

$(VENV)/.tested: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[test,lint]"
	touch $@ $(VENV)/.installed
