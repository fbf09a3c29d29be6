PYTHON ?= python3
BIN := .venv/bin
ARGS ?= --policy combined --reps 10
XIAMEN := $(wildcard ../shared/data/xiamen/back)
BOTH_WAYS := $(wildcard ../shared/data/xiamen/network.toml)

.PHONY: run install test lint bench

run: install
	@$(BIN)/simrun $(ARGS)

install: .venv/installed

test: .venv/installed-test
	@$(BIN)/python -m compileall -q sim policies optimizers scenarios simrun  # for the tests that start Python
	$(BIN)/pytest -q -n auto --dist loadgroup

lint: .venv/installed-test .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/installed-bench
	$(if $(XIAMEN),,@echo "Skipping the Xiamen line: its data is not distributed with simrun." >&2)
	@$(BIN)/python -m tests.benchmarks $(addprefix --scenario ,$(XIAMEN)) \
		$(addprefix --network ,$(BOTH_WAYS)) $(BENCH)

.venv/installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("simrun needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	@touch $@

.venv/installed-%: .venv/installed
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[$*]'
	@touch $@
