PYTHON ?= python3
BIN := .venv/bin

.PHONY: verify test lint

verify: .venv/runtime
	$(BIN)/epistab verify

test: .venv/development
	$(BIN)/pytest -n 2 --dist loadfile -ra

lint: .venv/development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/runtime: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/development: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ .venv/runtime
