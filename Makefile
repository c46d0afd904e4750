# Each target creates .venv if need be, and installs what it uses there.
PYTHON ?= python3
BIN = .venv/bin

.PHONY: demo test test-all bench bench-sweep bench-dask bench-survey bench-command
.PRECIOUS: .venv/has-%

demo: .venv/has-demo
	$(BIN)/python notebooks/smooth_cube.py $(ARGS)

test: .venv/has-test-quick
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -n auto --maxprocesses 4 smoothx tests/quick $(ARGS)

test-all: .venv/has-test
	$(BIN)/pytest -n auto --maxprocesses 4 $(ARGS)

bench: .venv/has-bench
	$(BIN)/python benchmarks/in_memory.py $(ARGS)

bench-sweep: .venv/has-bench
	$(BIN)/python benchmarks/sweep.py $(ARGS)

bench-dask: .venv/has-bench
	$(BIN)/python benchmarks/out_of_core.py $(ARGS)

bench-survey: .venv/has-bench
	$(BIN)/python benchmarks/survey.py $(ARGS)

bench-command: .venv/has-bench
	$(BIN)/python benchmarks/command.py $(ARGS)

.venv/has-%: pyproject.toml
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --no-compile --editable ".[$*]"
	touch $@
