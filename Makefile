PYTHON ?= python3
BIN := .venv/bin
# A worker that runs out of tests takes some of another's.
PARALLEL := -q -n auto --maxprocesses 4 --dist worksteal

# The tests start many processes, and each would otherwise compile its imports again.
unexport PYTHONDONTWRITEBYTECODE
# Each core has a test already.
test slow quick bounds floors clients: export OMP_NUM_THREADS := 1

# The release of torch that the tests are known to pass with.
TORCH := torch==2.13.0
# A few cheap files for each layer, to run while working.
QUICK_TESTS := tests/data/test_fit_command.py tests/data/trips tests/city/test_city.py \
	tests/sim/test_world.py tests/render tests/envs/test_conformance.py \
	tests/policies/test_value.py tests/baselines/evaluation/test_fairness.py \
	tests/baselines/sweep/test_config_files.py tests/train/test_experience.py \
	tests/project/test_help.py tests/project/test_imports.py tests/project/test_public_names.py
# One file or more for each dependency, to run on its lowest version.
FLOOR_TESTS := tests/city/test_city.py tests/city/test_geometry.py tests/sim/test_world.py \
	tests/render tests/data/test_published_layouts.py tests/data/files tests/data/download \
	tests/envs/test_conformance.py tests/envs/test_library_habits.py tests/policies/test_mpc.py \
	tests/baselines/report/test_report_pages.py tests/baselines/sweep/test_sweep_cluster.py \
	tests/project/test_help.py tests/project/test_stored_formats.py \
	tests/policies/agents/test_from_loop.py tests/project/test_kernels.py tests/project/test_lanes.py

.PHONY: demo test slow quick lint types docs wheel bounds floors clients

demo: .venv/.installed
	$(BIN)/bikeshare evaluate --city london-like --episodes 4

test: .venv/.installed-dev
	$(BIN)/pytest $(PARALLEL) -m "not slow"

slow: .venv/.installed-dev
	$(BIN)/pytest $(PARALLEL) -m slow

quick: .venv/.installed-dev
	$(BIN)/pytest $(PARALLEL) $(QUICK_TESTS)

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy does not follow the package-dir mapping, so it reads a tree of links laid out as installed.
types: .venv/.installed-dev
	@tree=$$(mktemp -d) && trap 'rm -rf "$$tree"' EXIT && mkdir "$$tree/bikeshare_env" && \
	ln -s "$(CURDIR)"/bikeshare_env/* $(foreach d,policies baselines levers train configs,"$(CURDIR)/$d") \
		"$$tree/bikeshare_env" && cd "$$tree" && \
	"$(CURDIR)/$(BIN)/mypy" --config-file "$(CURDIR)/pyproject.toml" \
		--cache-dir "$(CURDIR)/.mypy_cache" -p bikeshare_env

docs: .venv/.installed-dev
	$(BIN)/mkdocs build --strict

wheel: .venv/.installed-dev
	rm -rf build dist
	$(BIN)/python -m build --quiet
	.ci/check-install "$(CURDIR)"/dist/*.whl

# Kernels do not check indices. These do, so they need a cache of their own. Optimising them would
# take far longer than running them.
bounds: .venv/.installed-dev
	@cache=$$(mktemp -d) && trap 'rm -rf "$$cache"' EXIT && \
	NUMBA_BOUNDSCHECK=1 NUMBA_OPT=0 NUMBA_CACHE_DIR="$$cache" \
		$(BIN)/pytest -q tests/baselines/test_odd_scenarios.py

floors: .venv/floors/.installed
	NUMBA_CACHE_DIR="$(CURDIR)/.venv/floors/cache" .venv/floors/bin/pytest $(PARALLEL) $(FLOOR_TESTS)

clients: .venv/clients/.installed
	NUMBA_CACHE_DIR="$(CURDIR)/.venv/clients/cache" .venv/clients/bin/pytest -q tests/clients

.venv/floors/.installed: pyproject.toml
	$(PYTHON) -m venv --clear $(@D)
	$(PYTHON) .ci/floors.py > $(@D)/floors.txt
	$(@D)/bin/pip install -q --no-compile $(TORCH) -r $(@D)/floors.txt -e . \
		hypothesis moviepy pytest pytest-xdist xlsxwriter
	touch $@

.venv/clients/.installed: pyproject.toml tests/clients/requirements.txt
	$(PYTHON) -m venv --clear $(@D)
	$(@D)/bin/pip install -q --no-compile $(TORCH) -r tests/clients/requirements.txt -e .
	touch $@

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e .
	touch $@

.venv/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q $(TORCH) -e ".[dev]"
	touch $@ .venv/.installed
