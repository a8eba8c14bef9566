PYTHON ?= python3
CORES ?= all
EXAMPLES ?= 2000
WORKFLOWS ?= pypsa-usa pypsa-earth pypsa-de pypsa-eur
VENV := .venv
BIN := $(VENV)/bin
INSTALLED := $(VENV)/installed

.PHONY: study test test-system test-frameworks test-seeds test-workflows test-newest fuzz bench bench-integers bench-interfaces accuracy docs lint install pin

study: $(INSTALLED)
	$(BIN)/snakemake --cores $(CORES) all

test: $(INSTALLED)
	OMP_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --dist worksteal

test-system: $(INSTALLED)
	$(BIN)/pip install --quiet --editable '.[cluster]' dask-jobqueue
	$(BIN)/pytest tests/system

test-frameworks: $(INSTALLED)
	$(BIN)/pytest tests/system/test_frameworks.py $(ARGS)

test-seeds: $(INSTALLED)
	OMP_NUM_THREADS=1 $(BIN)/python benchmarks/seeds.py $(ARGS)

fuzz: $(INSTALLED)
	GRIDBEND_FUZZ_EXAMPLES=$(EXAMPLES) $(BIN)/pytest tests/inputs/test_fuzz.py

# Each beside the pins of one workflow, in an environment of its own.
test-workflows:
	set -e; for name in $(WORKFLOWS); do .ci/workflow $$name $(ARGS); done

# The library alone, as the study and our own tools hold some versions back.
test-newest:
	$(PYTHON) -m venv --clear $(VENV)-newest
	$(VENV)-newest/bin/pip install --quiet --no-compile --editable '.[hdf5]' hypothesis pytest pytest-xdist
	OMP_NUM_THREADS=1 $(VENV)-newest/bin/pytest $(or $(ARGS),--numprocesses auto @.ci/library-tests.txt)

bench: $(INSTALLED)
	$(BIN)/pip install --quiet --editable '.[bench]'
	$(BIN)/python benchmarks/run.py $(if $(NETWORKS),--networks $(NETWORKS)) $(ARGS)

bench-integers: $(INSTALLED)
	$(BIN)/python benchmarks/integers.py $(if $(NETWORKS),--networks $(NETWORKS)) $(ARGS)

bench-interfaces: $(INSTALLED)
	$(BIN)/python benchmarks/interfaces.py $(if $(NETWORKS),--networks $(NETWORKS)) $(ARGS)

accuracy: $(INSTALLED)
	$(BIN)/python benchmarks/accuracy.py $(ARGS)

docs: $(INSTALLED)
	$(BIN)/pip install --quiet --editable '.[docs]'
	$(BIN)/mkdocs build --strict

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/snakefmt --check Snakefile rules
	$(BIN)/mypy
	$(BIN)/lint-imports

install: $(INSTALLED)

$(INSTALLED): envs/requirements.txt pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --requirement envs/requirements.txt --editable '.[study,dev]'
	touch $@

pin:
	$(PYTHON) -m venv --clear $(VENV)
	$(BIN)/pip install --quiet --editable '.[study,dev]'
	echo '# What `make study` and `make test` install. `make pin` rewrites this file.' > envs/requirements.txt
	$(BIN)/pip freeze --exclude-editable >> envs/requirements.txt
