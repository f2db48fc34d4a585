PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# The peers get an environment of their own: one of them slows every start of numba.
PEERS := .venv-bench

.PHONY: demo test lint types bench clean

demo: $(VENV)/.mpich
	$(BIN)/mpiexec -n 2 $(BIN)/sustat demo --overwrite

test: $(VENV)/.dev
	$(BIN)/pytest -n 2 --dist loadfile -m "not mpi"
	MPIEXEC_TIMEOUT=300 $(BIN)/mpiexec -n 3 $(BIN)/pytest -qx --only-mpi -p no:cacheprovider --timeout 120 tests/mpi

lint: types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy cannot follow setuptools' mapping of four folders into one package, so it gets a tree of links.
types: $(VENV)/.dev
	rm -rf build/typed/sustat && mkdir -p build/typed/sustat
	cd build/typed/sustat && ln -s ../../../interface/* ../../../jobs ../../../engine ../../../kernels .
	MYPYPATH=build/typed $(BIN)/mypy -p sustat

bench: $(VENV)/.dev
	$(MAKE) VENV=$(PEERS) $(PEERS)/.bench
	for name in sus readers alarms; do $(BIN)/python -m benchmarks.$${name}_speed || exit 1; done
	for name in segment detect; do $(PEERS)/bin/python -m benchmarks.$${name}_speed || exit 1; done

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv $(VENV)

# A stamp for each extra that has been installed.
$(VENV)/.%: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install --quiet -e ".[mpich,$*]"
	touch $@

clean:
	rm -rf $(VENV) $(PEERS) build demo
