PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: run test test-postgresql lint bench lock

run: .venv/service-installed
	$(BIN)/qc serve --offer-demo $(ARGS)

test: .venv/tools-installed
	$(BIN)/pytest --numprocesses 2 --dist worksteal $(ARGS)

test-postgresql: .venv/tools-installed
	$(BIN)/pytest --numprocesses 2 --dist worksteal --database postgresql -m database $(ARGS)

lint: .venv/tools-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/tools-installed
	@missed=0; for area in gauge gauge_accuracy files forms calc learning journal service; do $(BIN)/python -m benchmarks.$$area || missed=1; done; exit $$missed

# Keeps the pinned versions where they still fit; ARGS=--upgrade moves them on.
LOCK := $(BIN)/uv pip compile pyproject.toml --quiet --universal --python-version 3.11 --no-header --no-annotate
lock: .venv/tools-installed
	$(LOCK) -o requirements.txt $(ARGS)
	$(LOCK) --extra dev --constraints requirements.txt -o requirements-dev.txt $(ARGS)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or later is needed. Try: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/service-installed: requirements.txt pyproject.toml | $(BIN)/python
	@echo "Installing the service into .venv ..."
	@$(INSTALL) -r requirements.txt
	@$(INSTALL) --no-deps --editable .
	@touch $@

.venv/tools-installed: requirements-dev.txt .venv/service-installed
	@echo "Installing the test tools into .venv ..."
	@$(INSTALL) -r requirements-dev.txt
	@touch $@
