# Everything installs into .venv on first use.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo serve test test-slow test-browser test-fractal lint bench bench-full

demo: .venv/installed
	$(BIN)/python examples/demo.py

serve: .venv/installed
	$(BIN)/trah serve

test: .venv/installed-test
	$(BIN)/pytest

test-slow: .venv/installed-test
	$(BIN)/pytest -m slow

test-browser: .venv/installed-test .venv/installed-browser
	$(BIN)/pytest -m browser tests/web

test-fractal: .venv/installed-test .venv/installed-fractal
	$(BIN)/pytest -m fractal tests/harness

lint: .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/installed
	$(BIN)/python -m benchmarks.speed

bench-full: .venv/installed
	$(BIN)/python -m benchmarks.speed --full

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml service/trah_qcengine.pth | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-%: .venv/installed
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
