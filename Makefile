# Each target sets up an environment first. For another: make test PYTHON=python3.13 VENV=_build/3.13
PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
READY := $(VENV)/.ready
LOWEST := _build/lowest
PYTEST := -m pytest -q -n auto --maxprocesses 4 --dist loadscope

# The work is many small problems, on which threaded linear algebra only loses time.
export OMP_NUM_THREADS ?= 1
export OPENBLAS_NUM_THREADS ?= 1

.PHONY: book pdf lab test quick test-lowest lint check-site bench clean

book: $(READY)
	$(BIN)/python -m tools.book

pdf: $(READY)
	$(BIN)/python -m tools.pdf

lab: $(READY)
	$(BIN)/epicourse notebooks notebooks
	$(BIN)/jupyter lab notebooks

test: $(READY)
	$(BIN)/python $(PYTEST) -m "not browser"

# No kernel, build or grading: every docstring's example, the rules of layout, and the quick unit tests.
quick: $(READY)
	$(BIN)/ruff check .
	$(BIN)/python $(PYTEST) -m "not browser" epicourse tests/test_*.py tests/model tests/catalogue tests/data

# On Python 3.11, with each library that pyproject.toml names at the lowest version that it allows.
test-lowest: $(READY)
	$(BIN)/python -m pip install -q uv
	$(BIN)/python -m uv venv -q --clear --seed --python 3.11 $(LOWEST)
	$(BIN)/python -m uv pip install -q --python $(LOWEST) --resolution lowest-direct \
		-r pyproject.toml --extra book --extra classroom --extra lab --extra dev -e .
	$(LOWEST)/bin/python $(PYTEST) -m "not browser"

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/python -m tools.lint_pages
	$(BIN)/mypy
	cd epicourse/live/js && DENO_NO_UPDATE_CHECK=1 $(abspath $(BIN))/deno check --quiet *.js

check-site: book
	$(BIN)/python -m tools.check_site _build/html
	$(BIN)/python $(PYTEST) -m browser tests

# For one, or with the long waits: make bench BENCH="waiting --book --tests"
bench: book
	$(BIN)/python -m pip install -q -e ".[bench]"
	$(BIN)/python -m benchmarks $(BENCH)

# Only what a build makes again.
clean:
	rm -rf _build/html _build/latex _build/.doctrees _build/.executed _build/jupyter_execute _build/nbval _build/preview

$(READY): pyproject.toml requirements.txt
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "epicourse needs Python 3.11 or later. Try: make PYTHON=python3.12")'
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install -q -r requirements.txt
	touch $@
