# Every target sets up what it needs in .venv. Options: make run PORT=9000, make test PYTEST_ARGS='-k pairs'
PORT ?= 8000
PYTEST_ARGS ?=
REPORTS ?=

VENV := .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable
PYTEST = $(BIN)/pytest $(if $(REPORTS),--junitxml=$(REPORTS)/$@.xml) $(PYTEST_ARGS)
# Two processes at least, as many tests wait on servers.
IN_PARALLEL = --dist loadgroup -n $$($(BIN)/python -c "import os; print(min(8, max(2, os.cpu_count() or 2)))")
IS_SUPPORTED := -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 15))' 2>/dev/null
PYTHON ?= $(shell for name in python3 python3.14 python3.13 python3.12 python3.11; do $$name $(IS_SUPPORTED) && echo $$name && break; done)

.PHONY: run test test-all test-programs test-pretrained compiled lint format clean

run: $(VENV)/.installed
	$(BIN)/pairgp serve --demo --port $(PORT)

test: compiled
	$(PYTEST) $(IN_PARALLEL) -m "not programs"

test-all: test test-programs test-pretrained

# It installs the servers and the browser that are missing, where it can.
test-programs: compiled
	$(BIN)/python -m tests.support.programs
	$(PYTEST) $(IN_PARALLEL) -m programs

# It installs PyTorch and downloads a small network.
test-pretrained: compiled $(VENV)/.installed-pretrained
	$(PYTEST) tests/pretrained

# Compiling first spares each test process from doing so.
compiled: $(VENV)/.installed-test
	$(BIN)/python -m compileall -q app pairgp worker
	$(BIN)/python -c "import pairgp; pairgp.warm_up()"

lint: $(VENV)/.installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: $(VENV)/.installed-lint
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

clean:
	rm -rf $(VENV) .hypothesis .import_linter_cache .mypy_cache .pytest_cache .ruff_cache

$(VENV)/.created:
	@"$(PYTHON)" $(IS_SUPPORTED) || { \
		echo "pairgp needs Python 3.11 to 3.14, but found: $$($(or $(PYTHON),python3) --version 2>&1)."; \
		echo "Install one of those, or name it: make $(MAKECMDGOALS) PYTHON=/path/to/python3.11"; exit 1; } >&2
	"$(PYTHON)" -m venv $(VENV)
	@touch $@

$(VENV)/.installed: pyproject.toml constraints.txt $(VENV)/.created
	$(INSTALL) .
	@touch $@

$(VENV)/.installed-%: pyproject.toml constraints.txt $(VENV)/.created
	$(INSTALL) '.[$*]'
	@touch $@
