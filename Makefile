PYTHON ?= python3
CORES ?= 8
GALLERY ?= 1
BIN := $(CURDIR)/.venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt
export PATH := $(BIN):$(PATH)

.PHONY: install run test test-quick pytest lint docs test-wheel test-platforms test-lowest test-slurm scoreboard benchmark

install: .venv/installed

run: .venv/installed
	$(BIN)/snakemake --cores $(CORES) --rerun-incomplete

test: .venv/installed-test
	$(MAKE) pytest

# The unit tests. They start no workflow, and fit only small fields.
QUICK := bases clustering evaluation fields flows io numerics pressure sampling physics/test_terms.py test_interface.py test_properties.py

test-quick: .venv/installed-test
	$(MAKE) pytest TESTS='$(addprefix tests/,$(QUICK))'

# The tests start many interpreters, which need not each compile the package.
pytest:
	$(BIN)/python -m compileall -q rbfp
	OMP_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal $(TESTS)

lint: .venv/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# GALLERY=0 builds the site without running the examples.
docs: .venv/installed-docs
	GALLERY=$(GALLERY) $(BIN)/sphinx-build --fail-on-warning --fresh-env --quiet docs docs/_build/html

test-wheel: .venv/installed-test
	bash tests/install/wheel.sh

test-platforms: .venv/installed-test
	bash tests/install/platforms.sh

# The lowest versions that pyproject.toml and the dependencies allow, in an environment of their own.
test-lowest:
	$(PYTHON) -m venv --clear .venv-lowest
	.venv-lowest/bin/python -m pip install --quiet uv
	.venv-lowest/bin/uv pip install --quiet --python .venv-lowest --resolution lowest-direct --editable .
	.venv-lowest/bin/python -m pip install --quiet --editable '.[test,spicy]'
	$(MAKE) pytest BIN=$(CURDIR)/.venv-lowest/bin

# Needs root, and Debian's slurm-wlm, munge and iproute2.
test-slurm: .venv/installed
	bash tests/slurm/check.sh

scoreboard: .venv/installed
	$(BIN)/python benchmarks/scoreboard.py

benchmark: .venv/installed
	$(INSTALL) --editable '.[benchmark]'
	$(BIN)/python benchmarks/accuracy.py
	$(BIN)/python benchmarks/turbulence.py
	$(BIN)/python benchmarks/recordings.py
	$(BIN)/python benchmarks/using_time.py
	$(BIN)/python benchmarks/layers.py
	$(BIN)/python benchmarks/tunnels.py
	$(BIN)/python benchmarks/bodies.py
	$(BIN)/python benchmarks/geometry.py
	$(BIN)/python benchmarks/volumes.py
	$(BIN)/python benchmarks/size.py
	$(BIN)/python benchmarks/balances.py
	$(BIN)/python benchmarks/simulations.py
	$(BIN)/python benchmarks/plates.py
	$(BIN)/python benchmarks/windows.py
	$(BIN)/python benchmarks/public.py
	$(BIN)/python benchmarks/stored_series.py
	$(BIN)/python benchmarks/picture.py
	$(BIN)/python benchmarks/speed.py

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "rbfp needs Python 3.11 or later: make PYTHON=...")'
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(INSTALL) --editable .
	touch $@

.venv/installed-test: .venv/installed
	$(INSTALL) --editable '.[test,spicy,openfoam]'
	$(INSTALL) --editable '.[davis]' || echo 'lvpyio does not exist for this platform, so the .vc7 tests will skip.'
	touch $@

.venv/installed-docs: .venv/installed
	$(INSTALL) --editable '.[docs]'
	touch $@
