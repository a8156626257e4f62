# `make run`, `make demo` and `make test` set up .venv themselves.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PYTEST := $(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check

# The tests start ncpemu hundreds of times, and with no bytecode each start takes twice as long.
unexport PYTHONDONTWRITEBYTECODE

# A strict editable install links each file, so it is made again when the list of files changes.
FILES := $(shell find config devices emulator protocols -type f ! -name '*.pyc' | sort | cksum)
LINKED := $(VENV)/linked-$(firstword $(FILES))

# What users stored with a release stays as it is.
CHECKED = $(shell git ls-files $(1) ':!tests/stored' | grep -vxFf .ci/unchecked-files)

.PHONY: run demo test test-system lint mutants dev docs pins

run: $(LINKED)
	@$(BIN)/ncpemu serve $(ARGS)

demo: $(LINKED)
	@$(BIN)/ncpemu demo $(ARGS)

test: dev
	$(PYTEST) -m "not system" --cov --cov-report= $(ARGS)
	$(BIN)/coverage report --include='devices/*,protocols/*' --fail-under=95

test-system: dev
	$(PYTEST) -m system $(ARGS)

lint: dev .ci/node_modules
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p ncpemu
	$(BIN)/lint-imports
	clang-format --dry-run -Werror $(call CHECKED,'*.c' '*.h' '*.cpp' '*.ino' '*.cs')
	.ci/node_modules/.bin/eslint --config .ci/eslint.config.js $(call CHECKED,'*.js' '*.mjs')

.ci/node_modules: .ci/package.json
	npm install --silent --no-audit --no-fund --prefix .ci && touch $@

mutants: dev
	$(INSTALL) 'mutmut>=3.10,<4'
	$(BIN)/python -m tests.mutants $(ARGS)

docs: dev
	$(BIN)/python -m tests.generated_docs

dev: $(VENV)/dev $(LINKED)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/dev: pyproject.toml | $(BIN)/python
	$(INSTALL) --editable '.[dev]' --config-settings editable_mode=strict
	@rm -f $(VENV)/linked-* && touch $@ $(LINKED)

$(LINKED): pyproject.toml | $(BIN)/python
	$(INSTALL) --editable . --config-settings editable_mode=strict
	@rm -f $(VENV)/linked-* && touch $@

# The image's pins. Needs uv.
PIN := uv pip compile --quiet --upgrade --universal --generate-hashes --python-version 3.11 --no-header --no-annotate
pins:
	$(PIN) pyproject.toml -o deploy/requirements.txt
	echo setuptools | $(PIN) - -o deploy/build-requirements.txt
