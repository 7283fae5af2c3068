PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# The folder that docs/benchmark-data.md describes.
DATA ?= $(LASTMILE_DATA)

.PHONY: demo test test-all lint docs bench bench-data lowest

demo: $(VENV)/.base
	$(BIN)/lastmile demo --out out/demo

# Each core has a test process, so further threads of the maths libraries would only wait.
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal

test: $(VENV)/.dev
	$(PYTEST) -m "not slow"

test-all: $(VENV)/.dev
	$(PYTEST)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench-data: $(VENV)/.bench
	@test -n "$(DATA)" || { echo "name a folder for the data: make bench-data DATA=FOLDER"; exit 2; }
	$(BIN)/python -m benchmarks.data "$(DATA)" $(if $(MIRROR),--mirror "$(MIRROR)")

# Any warning fails the build, and a broken link or anchor is one.
docs: $(VENV)/.docs
	rm -rf out/docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --builder html --doctree-dir out/docs/cache docs out/docs/site
	@echo "Manual: out/docs/site/index.html"

bench: $(VENV)/.bench
	@test -d "$(DATA)" || { echo "name the data folder: make bench DATA=FOLDER (see docs/benchmarks.md)"; exit 2; }
	$(BIN)/python -m benchmarks "$(DATA)" $(SUITES)

# The demo and a cut of the tests, on the lowest versions that pyproject.toml allows.
lowest:
	$(PYTHON) -m venv --clear $(VENV)/lowest
	$(VENV)/lowest/bin/pip install --quiet uv pytest hypothesis
	$(VENV)/lowest/bin/uv pip install --python $(VENV)/lowest/bin/python --resolution lowest-direct \
		--only-binary :all: -r pyproject.toml
	$(VENV)/lowest/bin/python -m lastmile demo --out out/lowest
	$(VENV)/lowest/bin/python -m pytest -q tests/planner_io/cells tests/planner_io/formats tests/roads/test_roads.py \
		tests/roads/test_forms.py tests/gtfs_import/feeds/test_transfers.py tests/delays/observations

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# The pins are those that CI tests on Python 3.11; other versions resolve freely.
$(VENV)/.base $(VENV)/.dev $(VENV)/.docs $(VENV)/.bench: $(VENV)/.%: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check \
		$$($(BIN)/python -V | grep -q ' 3\.11\.' && echo --constraint constraints.txt) \
		--editable '.$(if $(filter base,$*),,[$*])'
	touch $@
