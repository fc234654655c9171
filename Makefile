BIN := .venv/bin
# The tests run one process a core, so threads inside each would only compete.
TEST_ENV := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
# Their processes share bytecode, and glibc keeps the memory of freed arrays instead of mapping it afresh for each.
TEST_ENV += PYTHONDONTWRITEBYTECODE= MALLOC_MMAP_THRESHOLD_=1000000000 MALLOC_TRIM_THRESHOLD_=1000000000
PYTEST = $(TEST_ENV) $(BIN)/python -m pytest -q -n auto --maxprocesses 4 --dist worksteal
LOWEST := .venv-lowest

.PHONY: demo test test-slow test-lowest lint bench pages clean

demo: .venv/installed
	$(BIN)/bayesrel run data/pump.toml --report out/pump.html

test: .venv/installed-dev
	$(PYTEST)

# `make test-slow PART=name` runs one part. Without PART all run in turn, even after one fails.
test-slow: .venv/installed-dev
	@parts="$(PART)"; [ -n "$$parts" ] || parts=$$($(BIN)/python tests/plugins/slow_parts.py) || exit; failed=; \
	for part in $$parts; do echo "Slow tests: $$part"; $(PYTEST) -m slow --part $$part || failed="$$failed $$part"; done; \
	[ -z "$$failed" ] || { echo "Failed:$$failed" >&2; exit 1; }

# The quick suite with the lowest declared version of each dependency, in an environment of its own.
test-lowest: BIN := $(LOWEST)/bin
test-lowest: $(LOWEST)/installed
	$(PYTEST)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/installed-bench
	$(BIN)/python benchmarks/bench.py

pages: .venv/installed
	$(BIN)/python scripts/model_pages.py
	$(BIN)/python scripts/code_tables.py

clean:
	rm -rf .venv .venv-lowest out build *.egg-info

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

$(LOWEST)/installed: pyproject.toml scripts/lowest_versions.py
	@python=$$(PYTHON="$(PYTHON)" sh scripts/find-python) && "$$python" -m venv $(LOWEST)
	$(LOWEST)/bin/python scripts/lowest_versions.py > $(LOWEST)/constraints.txt
	$(LOWEST)/bin/python -m pip install --quiet --constraint $(LOWEST)/constraints.txt --editable '.[dev]'
	@touch $@

.venv/installed-bench: .venv/created pyproject.toml
	$(BIN)/python -m pip install --quiet --editable '.[bench]'
	$(BIN)/python -m pip install --quiet --no-deps lifelines  # it asks for an older pandas, but runs on this one
	@touch .venv/installed $@
