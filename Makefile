PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin

.PHONY: demo test lint types bench clean

demo: $(VENV)/.mpich
	$(BIN)/mpiexec -n 2 $(BIN)/sustat demo --overwrite

test: $(VENV)/.dev
	$(BIN)/pytest -n 2 --dist loadfile -m "not mpi"
	timeout 300 $(BIN)/mpiexec -n 3 $(BIN)/pytest -q --only-mpi -x -p no:cacheprovider --timeout 120 tests/mpi

lint: $(VENV)/.dev types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy cannot follow setuptools' mapping of four folders into one package, so it gets a tree of links.
types: $(VENV)/.dev
	mkdir -p build/typed/sustat
	ln -sfn $(abspath $(filter-out %/__pycache__,$(wildcard interface/*)) jobs engine kernels) build/typed/sustat/
	find build/typed/sustat -maxdepth 1 -type l ! -exec test -e {} \; -delete
	cd build/typed && $(BIN)/mypy --config-file ../../pyproject.toml -p sustat

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.%: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install --quiet -e ".[mpich,$*]"
	touch $@

clean:
	rm -rf $(VENV) build demo
