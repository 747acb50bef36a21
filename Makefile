# Each target sets up the environment that it needs, inside this folder.
PYTHON ?= python3
DEV := .venv/bin
DEMO := .venv-demo/bin

.PHONY: demo test test-full lint docs benchmark clean

demo: .venv-demo/installed
	$(DEMO)/ssaref demo

test: lint docs
	REQUIRE_ALL_BACKENDS=1 OMP_NUM_THREADS=1 $(DEV)/pytest -n auto --maxprocesses 4 --dist worksteal $(ARGS)

test-full:
	$(MAKE) test ARGS='--full $(ARGS)'

lint: .venv/installed
	$(DEV)/ruff check .
	$(DEV)/ruff format --check .
	$(DEV)/mypy
	$(DEV)/lint-imports --no-cache --no-logo

# Always from nothing: a partial build would miss a link whose target has changed.
docs: .venv/installed
	rm -rf build/docs build/doctrees docs/reference/api
	$(DEV)/sphinx-build --quiet --fail-on-warning --doctree-dir build/doctrees docs build/docs
	@echo "The manual is in build/docs/index.html"

benchmark: .venv/installed
	cd tests && ../$(DEV)/python -m benchmarks $(ARGS)

.venv-demo/installed: pyproject.toml
	$(PYTHON) -m venv .venv-demo
	$(DEMO)/pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/installed: pyproject.toml requirements-dev.txt
	$(PYTHON) -m venv .venv
	$(DEV)/pip install --quiet --disable-pip-version-check -r requirements-dev.txt --editable ".[dask,fftw,plot,sklearn,torch,xarray]"
	touch $@

clean:
	rm -rf .venv .venv-demo .hypothesis .mypy_cache .pytest_cache .ruff_cache build dist docs/reference/api
