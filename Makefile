PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo example docs test check lint bench

demo: .venv/.base
	$(BIN)/bufsim run scenarios/demo.yaml --out results/demo

example: .venv/.base
	$(BIN)/bufsim run scenarios/demo.yaml --out results/example
	cp results/example/memory.png docs/peaks.png
	$(BIN)/bufsim run scenarios/mixed-rates.yaml --out results/mixed-rates
	cp results/mixed-rates/policies.png docs/mixed-rates.png

docs: .venv/.dev
	$(BIN)/mkdocs build --strict

test: .venv/.dev
	$(BIN)/pytest -q --numprocesses auto

check: lint
	$(BIN)/pytest -q --numprocesses auto -m "not slow"

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.bench
	$(BIN)/python -m benchmarks $(ONLY)

.venv/.base: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "bufsim needs Python 3.11 or later; try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

.venv/.dev .venv/.bench: .venv/.%: .venv/.base
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	@touch $@
