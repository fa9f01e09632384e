# PYTHON is the interpreter that a new .venv is made from: 3.11 or later.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
INSTALL = $(BIN)/python -m pip install --quiet --disable-pip-version-check
PYTEST = $(BIN)/python -m pytest --numprocesses 2 --dist loadgroup

.PHONY: demo test test-slow test-properties test-manual lint notebooks reference

demo: $(VENV)/installed
	$(BIN)/archie-bayes demo

test: $(VENV)/installed-dev
	$(PYTEST)

# Tests that compile a PyMC model of their own, or run many studies.
test-slow: $(VENV)/installed-dev
	$(PYTEST) -m slow

# What must hold in any study, on EXAMPLES random fields. Another SEED gives other fields.
EXAMPLES ?= 40
SEED ?= 1
test-properties: $(VENV)/installed-dev
	ARCHIE_BAYES_EXAMPLES=$(EXAMPLES) ARCHIE_BAYES_EXAMPLES_SEED=$(SEED) $(BIN)/python -m pytest tests/properties

# The examples in the README and docs/, those in docstrings that fit data, and the notebooks.
test-manual: $(VENV)/installed-dev
	$(PYTEST) --dist load -m manual

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Stores fresh outputs in the notebooks.
notebooks: $(VENV)/installed-dev
	$(BIN)/python -m tests.notebooks

# Writes the generated pages of docs/reference/ from the code.
reference: $(VENV)/installed-dev
	$(BIN)/python -m tests.reference_pages

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(VENV)/pyvenv.cfg
	$(INSTALL) --editable .
	touch $@

$(VENV)/installed-dev: pyproject.toml | $(VENV)/pyvenv.cfg
	$(INSTALL) --editable ".[dev]"
	touch $@ $(VENV)/installed
