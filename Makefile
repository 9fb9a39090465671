VENV ?= .venv
ifeq ($(OS),Windows_NT)
PYTHON ?= python
PROGRAMS := Scripts
else
PYTHON ?= python3
PROGRAMS := bin
endif
BIN := $(VENV)/$(PROGRAMS)
SLOW_PYTHON := .venv-slow/$(PROGRAMS)/python
IN_PARALLEL := --numprocesses auto --maxprocesses 4 --dist worksteal

.PHONY: demo test test-slow lint docs check-package check-oldest

demo: $(VENV)/.installed
	$(BIN)/elastic-shapes demo

test: $(VENV)/.installed
	$(BIN)/python -m pytest $(IN_PARALLEL)

# This has its own environment, because traccuracy needs an older click than import-linter does.
test-slow:
	$(PYTHON) -m venv .venv-slow
	$(SLOW_PYTHON) -m pip install --quiet --no-compile --editable ".[bioio,test]" "traccuracy>=0.4"
	$(SLOW_PYTHON) -m pytest $(IN_PARALLEL) -m slow

lint: $(VENV)/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.installed
	$(BIN)/python -m sphinx --fresh-env --fail-on-warning --quiet docs site

check-package: $(VENV)/.installed
	$(BIN)/python scripts/check_package.py

check-oldest: $(VENV)/.installed
	$(BIN)/python scripts/check_oldest.py $(IN_PARALLEL)

# anndata can hold pandas back, but most users have the newest. Most installed modules are never
# imported, so compiling them all would only take time.
$(VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --no-compile --editable ".[test,lint,docs]" "pandas>=3"
	$(BIN)/python -c "open('$@', 'w').close()"
