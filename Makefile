PYTHON ?= python3
VENV ?= .venv
POINTS ?= 100000
RUNS ?= 3
BIN := $(VENV)/bin

.PHONY: demo test quick lint bench

demo: $(VENV)/.with-demo
	$(BIN)/sadzba settle sample_data --month 2012-10

test: $(VENV)/.with-test
	$(BIN)/pytest -n 2

quick: $(VENV)/.with-test
	$(BIN)/pytest -n 2 -m 'not slow'

lint: $(VENV)/.with-test $(VENV)/.with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.with-bench
	$(BIN)/python -m benchmarks --points $(POINTS) --runs $(RUNS) $(FLAGS)

$(BIN)/pip:
	$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "Sadzba needs Python 3.11 or later. Name one: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.with-%: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing into $(VENV). The first time takes a minute or two."
	$(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt -e '.$(if $(filter demo,$*),,[$*])'
	@touch $@
