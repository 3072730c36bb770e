PYTHON ?= python3
BIN := .venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
# For the tests, Python compiles what they import, and must keep it: pip would compile everything.
export PYTHONDONTWRITEBYTECODE =

.PHONY: demo test lint

demo: .venv/installed
	$(BIN)/upscaler transcode samples/bunny.vob -m restore -o demo.mkv --overwrite

test: .venv/installed-test
	$(BIN)/python -m pytest -n 2 --dist loadfile --no-loadscope-reorder

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The pip that comes with Python 3.11 takes twice as long to install.
.venv/created:
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --no-compile --upgrade pip
	touch $@

.venv/installed: pyproject.toml | .venv/created
	$(BIN)/python -m pip install --quiet -e .
	touch $@

.venv/installed-test: pyproject.toml | .venv/created
	$(BIN)/python -m pip install --quiet --no-compile -e ".[test]"
	touch $@ .venv/installed

.venv/installed-dev: pyproject.toml | .venv/created
	$(BIN)/python -m pip install --quiet -e ".[dev]"
	touch $@ .venv/installed-test .venv/installed
