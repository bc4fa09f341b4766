PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: run test test-all test-slow test-postgresql test-lowest test-image lint lint-windows bench lock

run: .venv/service-installed
	$(BIN)/qc serve --offer-demo $(ARGS)

PYTEST := $(BIN)/pytest --numprocesses 2 --dist worksteal

test: .venv/tools-installed
	$(PYTEST) -m "not slow" $(ARGS)

test-all: test test-slow test-postgresql

# These spend much of their time waiting, so two cores keep three busy.
test-slow: .venv/tools-installed
	$(PYTEST) --numprocesses 3 -m slow $(ARGS)

test-postgresql: .venv/tools-installed
	$(PYTEST) --database postgresql -m database $(ARGS)

# The quick tests, with each direct dependency at exactly the lower bound that pyproject.toml gives it.
test-lowest: .venv/tools-installed
	$(BIN)/python -m tests.support.dependencies > .venv/lowest.txt
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python .venv/lowest
	$(BIN)/uv pip install --quiet --compile-bytecode --python .venv/lowest -r .venv/lowest.txt --editable '.[dev]'
	.venv/lowest/bin/pytest --numprocesses 2 --dist worksteal -m "not slow" $(ARGS)

# Not part of test-all: it needs root, buildah, mmdebstrap, and Debian's and Python's package indexes.
test-image: .venv/tools-installed
	$(BIN)/pytest --no-skips tests/whole/deploy/check_image.py $(ARGS)

lint: .venv/tools-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy

# On any system: the types as on Windows, and a Windows wheel of the pinned version for all that is needed there.
FOR_WINDOWS := --python-platform x86_64-pc-windows-msvc --python-version 3.11 --only-binary :all:
lint-windows: .venv/tools-installed
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32
	$(BIN)/uv pip compile pyproject.toml --constraints requirements.txt $(FOR_WINDOWS) --quiet --no-header --no-annotate > .venv/windows.txt
	@if cut -d' ' -f1 requirements.txt | grep -vxFf - .venv/windows.txt; then echo "Windows needs these, and they are not pinned."; exit 1; fi

bench: .venv/tools-installed
	@missed=0; for area in gauge gauge_accuracy specimens files forms calc learning journal commands service; do $(BIN)/python -m benchmarks.$$area || missed=1; done; exit $$missed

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
