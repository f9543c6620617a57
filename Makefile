PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed
TWO_CORES := --numprocesses 2 --dist loadgroup

.PHONY: install demo test test-slow bench lint types layers constraints

install: $(INSTALLED)

$(BIN)/uv:
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet uv

# Without bytecode, Great Expectations takes 20 s to import.
$(INSTALLED): pyproject.toml constraints.txt | $(BIN)/uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode \
		--constraint constraints.txt --editable ".[dev]"
	touch $@

demo: install
	$(BIN)/gentwin demo

test: install
	$(BIN)/pytest $(TWO_CORES) -m "not slow"

test-slow: install
	$(BIN)/pytest $(TWO_CORES) -m slow

# The benchmarks share the tests' plain implementations and simulated runs.
bench: export PYTHONPATH := tests
bench: install
	$(BIN)/uv pip install --quiet --python $(BIN)/python --constraint constraints.txt andes pykoop
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/kernel.py
	$(BIN)/python benchmarks/against_last_release.py
	$(BIN)/python benchmarks/accuracy.py
	$(BIN)/python benchmarks/bands.py
	$(BIN)/python benchmarks/load_test.py
	$(BIN)/python benchmarks/screening.py
	$(BIN)/python benchmarks/rivals.py
	$(BIN)/python benchmarks/plants.py
	$(BIN)/python benchmarks/histories.py
	$(BIN)/python benchmarks/daily_jobs.py
	$(BIN)/python benchmarks/sequences.py
	$(BIN)/python benchmarks/serving.py
	$(BIN)/python benchmarks/microturbine.py
	$(BIN)/python benchmarks/soak.py

lint: install types layers
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# The checkers cannot follow the mapping of tasks/ and flows/ into the package, so they read a copy
# that is laid out as the wheel is.
.PHONY: build/types
build/types: install
	rm -rf build/types && mkdir -p build/types
	cp -Rp gentwin build/types/ && cp -Rp tasks flows build/types/gentwin/

layers: build/types
	cd build/types && ../../$(BIN)/lint-imports --no-cache --no-logo ../../pyproject.toml

types: build/types
	cd build/types && ../../$(BIN)/mypy --config-file ../../pyproject.toml \
		--cache-dir ../../.mypy_cache -p gentwin
	cd build/types && ../../$(BIN)/mypy --config-file ../../pyproject.toml \
		--cache-dir ../../.mypy_cache/win32 --platform win32 -p gentwin

constraints: | $(BIN)/uv
	$(BIN)/uv pip compile pyproject.toml --quiet --all-extras --universal --python-version 3.11 \
		--no-header --no-annotate -o constraints.txt
