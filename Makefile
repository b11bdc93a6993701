PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
MINIMUM := build/minimum

.PHONY: install reproduce verify test test-minimum soundness lint bench docs examples

install: $(INSTALLED)

# pip would compile bytecode on one core, the libraries' own tests included. Missing bytecode does no harm.
$(INSTALLED): pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "emdlab needs Python 3.11 or newer: make PYTHON=python3.11")'
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --no-compile --editable '.[dev]'
	$(BIN)/python -m compileall -qq -j 0 -x '/(tests|mypy|mypyc|pip)/' .venv/lib emdlab || true
	touch $@

reproduce: $(INSTALLED)
	$(BIN)/emdlab reproduce $(ARGS)

# The store, which holds the answers, is not in the repository. Where it is missing, the experiments run first.
verify: $(INSTALLED)
	test -f results/store.sqlite || $(BIN)/emdlab reproduce
	$(BIN)/emdlab verify emdlab/lab/datasets/worst_found results $(ARGS)

test: $(INSTALLED)
	$(BIN)/python -m pytest -q -n 2 --dist loadfile --no-loadscope-reorder $(ARGS)

# A second environment, with the oldest release of each library that pyproject.toml allows. Tools are not pinned.
$(MINIMUM)/.installed: pyproject.toml
	$(PYTHON) -m venv --clear $(MINIMUM)
	grep -vE '^(requires|bench|docs|dev) ' pyproject.toml | grep -oE '"[A-Za-z][^">]*>=[0-9.]+' \
		| sed -E 's/"//; s/\[.*\]//; s/>=/==/' > $(MINIMUM)/constraints.txt
	$(MINIMUM)/bin/python -m pip install --quiet --constraint $(MINIMUM)/constraints.txt --editable '.[dev]'
	touch $@

# The oldest releases have wheels for Python 3.11: make test-minimum PYTHON=python3.11
test-minimum: $(MINIMUM)/.installed
	$(MINIMUM)/bin/python -m pytest -q -n 2 --dist loadfile --no-loadscope-reorder $(ARGS)

soundness: $(INSTALLED)
	$(BIN)/python -m tests.soundness $(ARGS)

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(INSTALLED)
	$(BIN)/python -m pip install --quiet --editable '.[bench]'
	$(BIN)/python -m experiments.benchmarks $(ARGS)

docs: $(INSTALLED)
	$(BIN)/python -m sphinx --quiet --fail-on-warning --keep-going --fresh-env -j auto docs build/docs
	@echo "The manual is at build/docs/index.html"

# Each script of the gallery saves its picture beside itself.
examples: $(INSTALLED)
	ls docs/examples/*.py | MPLBACKEND=agg xargs -n 1 -P 2 $(BIN)/python
