# Each target sets up its own virtual environment in .venv.
PYTHON ?= python3
BIN := .venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)

.PHONY: demo quick test lint coverage

demo: .venv/installed
	$(BIN)/python -m batchplant demo

quick: .venv/installed-dev
	$(BIN)/python -m pytest -q -n auto --dist worksteal -m "not exhaustive" tests --quick

test: .venv/installed-dev
	$(BIN)/python -m pytest -q -n auto --dist worksteal -m "not exhaustive"

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

coverage: .venv/installed-dev
	$(BIN)/python -m pytest -q -n auto --dist worksteal --cov --cov-report term:skip-covered

.venv/pyvenv.cfg:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml .venv/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml .venv/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ .venv/installed
