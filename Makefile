# `make demo` and `make test` each create .venv by themselves.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
# A test that hangs fails, and shows where each of its threads stood.
NO_HANGING = -o faulthandler_timeout=300 -o faulthandler_exit_on_timeout=true

demo: $(VENV)/installed
	"$(BIN)/python" -m brianreach run center-out --model lifelike --repeats 16 --delay 0 --set recorded=motor --out results/demo

test: $(VENV)/installed-dev
	OMP_NUM_THREADS=1 "$(BIN)/python" -m pytest -n auto --maxprocesses 4 --dist worksteal $(NO_HANGING)

test-slow: $(VENV)/installed-dev
	"$(BIN)/python" -m pytest -m slow

benchmark: $(VENV)/installed
	"$(BIN)/python" -m pip install --quiet --requirement benchmarks/requirements.txt
	"$(BIN)/python" benchmarks/simulators.py
	"$(BIN)/python" benchmarks/loop.py
	"$(BIN)/python" benchmarks/commands.py
	"$(BIN)/python" benchmarks/scaling.py
	"$(BIN)/python" benchmarks/stepping.py
	"$(BIN)/python" benchmarks/analysis_scaling.py
	"$(BIN)/python" benchmarks/fitting.py

docs: $(VENV)/installed-docs
	"$(BIN)/python" -m mkdocs build
	@echo "Open site/index.html"

# mypy does not know of setup.cfg's package_dir, so it reads a copy laid out as it is installed.
# Its cache is not used, since that can lose a subpackage which a stub imports.
lint: $(VENV)/installed-dev
	"$(BIN)/python" -m ruff check .
	"$(BIN)/python" -m ruff format --check .
	rm -rf build/typecheck && mkdir -p build/typecheck
	cp -R brianreach build/typecheck/ && cp -R analysis protocols build/typecheck/brianreach/
	"$(BIN)/python" -m mypy --no-incremental build/typecheck/brianreach

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "brianreach needs Python 3.11 or later: run make PYTHON=python3.12")'
	$(PYTHON) -m venv "$(VENV)"

$(VENV)/installed: setup.cfg | $(BIN)/python
	"$(BIN)/python" -m pip install --quiet --editable .
	@touch "$@"

$(VENV)/installed-dev: setup.cfg | $(BIN)/python
	"$(BIN)/python" -m pip install --quiet --editable ".[dev]"
	@touch "$@" "$(VENV)/installed"

$(VENV)/installed-docs: setup.cfg | $(BIN)/python
	"$(BIN)/python" -m pip install --quiet --editable ".[docs]"
	@touch "$@" "$(VENV)/installed"

.PHONY: docs demo test test-slow lint benchmark
