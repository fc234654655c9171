BIN := .venv/bin
# The tests run one process a core, so threads inside each would only compete.
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q -n auto --maxprocesses 4 --dist loadfile

.PHONY: demo test test-slow lint bench pages clean

demo: .venv/installed
	$(BIN)/bayesrel run data/pump.toml --report out/pump.html

test: .venv/installed-dev
	$(PYTEST)

test-slow: .venv/installed-dev
	$(PYTEST) -m slow

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/installed-bench
	$(BIN)/python benchmarks/bench.py

pages: .venv/installed
	$(BIN)/python scripts/model_pages.py

clean:
	rm -rf .venv out build *.egg-info

.venv/created:
	@python=$$(PYTHON="$(PYTHON)" sh scripts/find-python) && echo "Building .venv with $$python" && "$$python" -m venv --clear .venv
	@touch $@

.venv/installed: .venv/created pyproject.toml
	@echo "Installing bayesrel and its dependencies (a minute or two, once)"
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

.venv/installed-dev: .venv/created pyproject.toml
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	@touch .venv/installed $@

.venv/installed-bench: .venv/created pyproject.toml
	$(BIN)/python -m pip install --quiet --editable '.[bench]'
	@touch .venv/installed $@
