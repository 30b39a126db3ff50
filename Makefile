PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
PACKAGES := $(addprefix -p sigmalab.,conf estimators processes harness)

.PHONY: demo test lint bench claims wheel-check docs-check

demo: .venv/core.stamp
	$(BIN)/sigmalab run

test: lint
	$(BIN)/pytest -q -n 2 --dist worksteal

# mypy finds the packages under their installed names through a link.
lint: .venv/dev.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	mkdir -p build/typing && ln -sfn ../.. build/typing/sigmalab
	$(BIN)/mypy $(PACKAGES)

bench: .venv/bench.stamp
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/size.py

claims: .venv/core.stamp
	$(BIN)/sigmalab claims --out results/claims

wheel-check: .venv/dev.stamp
	$(BIN)/python tests/installed.py $(CHECK)

docs-check: .venv/dev.stamp
	$(BIN)/python tests/examples.py

$(BIN)/python:
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "sigmalab needs Python 3.11+: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/core.stamp: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e .
	touch $@

.venv/dev.stamp: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e '.[dev,cluster,excel]'
	touch $@ .venv/core.stamp

.venv/bench.stamp: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e '.[bench]'
	touch $@ .venv/core.stamp
