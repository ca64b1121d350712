PYTHON ?= python3
BIN := .venv/bin
LOWEST ?= build/lowest
PYTEST := pytest --numprocesses auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder

.PHONY: run test lint lint-js pytest lowest bench

run: .venv/.installed
	$(BIN)/lifetest serve $(ARGS)

test: lint lint-js pytest

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The pages are served as they are written. Node only checks them; without it, that is skipped everywhere but in CI.
HAS_NODE := $(or $(CI),$(shell command -v npm))
NODE_TOOLS := $(if $(HAS_NODE),node_modules/.installed)

lint-js: $(NODE_TOOLS)
	$(if $(HAS_NODE),npm run --silent lint,@echo "npm is not installed, so the JavaScript is not checked")

node_modules/.installed: package.json
	npm install --no-package-lock --no-audit --no-fund --ignore-scripts --silent
	touch $@

# In folder order, the long files start first.
pytest: .venv/.installed-dev $(NODE_TOOLS)
	$(BIN)/$(PYTEST) $(ARGS)

# The tests, with each dependency at the lowest version that pyproject.toml allows. Use the oldest Python allowed.
lowest: $(LOWEST)/.installed
	$(LOWEST)/bin/$(PYTEST) $(ARGS)

# An old Starlette's test client needs httpx.
$(LOWEST)/.installed: pyproject.toml
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python -m tests.lowest_versions > $(LOWEST)/constraints.txt
	$(LOWEST)/bin/pip install --quiet --constraint $(LOWEST)/constraints.txt --editable ".[dev,cluster,postgres]" httpx
	touch $@

bench: .venv/.installed-dev
	$(BIN)/pip install --quiet --editable ".[bench]"
	$(BIN)/python -m benchmarks.speed $(ARGS)

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/.installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[dev,cluster,postgres]"
	touch $@ .venv/.installed
