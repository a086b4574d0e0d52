PYTHON ?= python3
BIN := .venv/bin

.PHONY: verify test lint notebooks wheel-check

verify: .venv/runtime
	$(BIN)/epistab verify

test: .venv/development
	$(BIN)/pytest -n 2 --dist loadfile -ra

lint: .venv/development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# SAVE=1 also writes the new output into the notebooks.
notebooks: .venv/notebooks
	$(BIN)/jupyter execute --timeout 600 $(if $(SAVE),--inplace) notebooks/*.ipynb

# WITH=--git installs from a git URL instead, and WITH=--lowest takes the oldest dependencies.
wheel-check:
	$(PYTHON) tools/installation.py $(WITH)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/runtime: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/development: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ .venv/runtime

.venv/notebooks: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[notebooks]"
	touch $@ .venv/runtime
