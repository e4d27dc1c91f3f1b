# Each target makes .venv first if it has to. Another job: make tour TOUR=crossing OPTIONS="--hold 1"
PYTHON ?= python3
TOUR ?= task2
SPEED ?= 20
WORKERS ?= logical
MARKS ?= not slow
OUT ?= runs/$(basename $(notdir $(TOUR)))-$(shell date +%Y%m%d-%H%M%S)
BIN := .venv/bin

# .venv has a ROS of its own, from PyPI. Keep a sourced ROS, or another environment's, out of it.
unexport PYTHONPATH LD_LIBRARY_PATH AMENT_PREFIX_PATH RMW_IMPLEMENTATION
unexport _ROS_WHEELS_BOOTSTRAP_COMPLETE

.PHONY: tour test lint bench

tour: .venv/has-base
	$(BIN)/sb60 tour $(TOUR) --ros --speed $(SPEED) --out $(OUT) $(OPTIONS)

# `make test MARKS=` runs the slow tests too.
# They all start hundreds of processes, and none should have to parse the sources again.
test: export PYTHONDONTWRITEBYTECODE =
test: .venv/has-dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n $(WORKERS) -m "$(MARKS)" $(OPTIONS)

lint: .venv/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: .venv/has-bench
	$(BIN)/python -m benchmarks $(OPTIONS)

.venv/has-base: setup.py
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --disable-pip-version-check -e ".[ros]"
	touch $@

.venv/has-%: .venv/has-base
	$(BIN)/python -m pip install --disable-pip-version-check -e ".[$*]"
	touch $@
