PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile
# Modules are compiled as they are first imported. Many processes share them, so keep the result.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: book pdf lint test bench test-installation lock .venv

book: .venv
	$(BIN)/manypions book

pdf: .venv
	$(BIN)/manypions book --pdf

lint: .venv
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The book comes before pytest, whose browser test reads it. Reordered, the slowest files would run last.
# pytest has a worker on each core, so more threads of BLAS would only wait for one another.
test: .venv
	$(MAKE) --no-print-directory --jobs 2 lint book
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --maxprocesses 4 \
		--dist loadfile --no-loadscope-reorder

# PyTorch is only a peer to measure against. It gets a folder of its own, outside the locked set.
bench: .venv .venv/torch
	PYTHONPATH=.venv/torch $(BIN)/python benchmarks/run.py $(ROWS)

.venv/torch: | .venv
	$(INSTALL) --target $@ torch==2.13.0

test-installation: .venv
	$(BIN)/python tests/check_installation.py

# Needs uv.
lock:
	uv pip compile --quiet --universal --python-version 3.11 --all-extras --no-header --no-annotate \
		pyproject.toml --output-file requirements.lock

.venv: .venv/installed

.venv/installed: requirements.lock pyproject.toml
	@$(PYTHON) .ci/check_platform.py
	$(PYTHON) -m venv .venv
	$(INSTALL) --no-deps --requirement requirements.lock
	$(INSTALL) --no-deps --editable .
	touch $@
