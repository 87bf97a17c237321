PYTHON ?= python3
BIN := .venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
INSTALL := $(BIN)/python -m pip install --quiet --editable

.PHONY: demo test kernel lint docs

# The main job, with few enough replicates to be set up and run in about two minutes.
demo: .venv/installed
	$(BIN)/resight study terminal-year --replicates 30

test: kernel
	$(BIN)/pytest -n 2

# Compiled before the tests, so that each of their processes need not do it.
kernel: .venv/installed-dev
	$(BIN)/python -c "import estimate; estimate.compile_kernel()"

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The manual as a site that works offline: open build/manual/index.html.
docs: .venv/installed-dev
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs build/manual

# pip leaves an editable install without bytecode, which Python may not be allowed to write later.
.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(INSTALL) .
	$(BIN)/python -m compileall -q simulate estimate studies resight
	touch $@

.venv/installed-dev: .venv/installed
	$(INSTALL) ".[dev]"
	touch $@
