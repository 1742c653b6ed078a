# Each target sets up .venv first. PYTHON chooses the interpreter: make book PYTHON=python3.13
PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready

# The work is many small problems, on which threaded linear algebra only loses time.
export OMP_NUM_THREADS ?= 1
export OPENBLAS_NUM_THREADS ?= 1

.PHONY: book pdf lab test lint check-site clean

book: $(READY)
	$(BIN)/python -m tools.book

pdf: $(READY)
	$(BIN)/python -m tools.pdf

lab: $(READY)
	$(BIN)/epicourse notebooks notebooks
	$(BIN)/jupyter lab notebooks

test: $(READY)
	$(BIN)/python -m pytest -q -n auto --maxprocesses 4 --dist loadscope -m "not browser"

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/python -m tools.lint_pages
	$(BIN)/mypy
	cd epicourse/live/js && DENO_NO_UPDATE_CHECK=1 $(CURDIR)/$(BIN)/deno check --quiet *.js

check-site: book
	$(BIN)/python -m tools.check_site _build/html
	$(BIN)/python -m pytest -q tests -m browser

# Only what a build makes again.
clean:
	rm -rf _build/html _build/latex _build/.doctrees _build/.executed _build/jupyter_execute _build/nbval _build/preview

$(READY): pyproject.toml requirements.txt
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "epicourse needs Python 3.11 or later. Try: make PYTHON=python3.12")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install -q -r requirements.txt
	touch $@
