# Each target installs what it needs into a virtual environment of its own making.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint clean
.PRECIOUS: $(VENV)/with-%

demo: $(VENV)/installed
	$(BIN)/dynbc run disc --out results --overwrite

test: $(VENV)/with-test
	$(BIN)/pytest -n auto --maxprocesses 4 -q

lint: $(VENV)/with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

clean:
	rm -rf $(VENV) build dist *.egg-info

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --disable-pip-version-check -e .
	touch $@

$(VENV)/with-%: $(VENV)/installed
	$(BIN)/pip install --quiet --disable-pip-version-check -e '.[$*]'
	touch $@
