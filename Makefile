PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint types wheel

demo: .venv/.installed
	$(BIN)/bikeshare evaluate --city london-like --episodes 4

test: .venv/.installed-dev
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadfile

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy does not follow the package-dir mapping, so it reads a tree of links laid out as installed.
types: .venv/.installed-dev
	@tree=$$(mktemp -d) && trap 'rm -rf "$$tree"' EXIT && mkdir "$$tree/bikeshare_env" && \
	ln -s "$(CURDIR)"/bikeshare_env/* $(foreach d,policies baselines train configs,"$(CURDIR)/$d") \
		"$$tree/bikeshare_env" && cd "$$tree" && \
	"$(CURDIR)/$(BIN)/mypy" --config-file "$(CURDIR)/pyproject.toml" \
		--cache-dir "$(CURDIR)/.mypy_cache" -p bikeshare_env

wheel: .venv/.installed-dev
	rm -rf build dist
	$(BIN)/python -m build --quiet
	.ci/check-install "$(CURDIR)"/dist/*.whl

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e .
	touch $@

# torch is pinned to the release that the tests are known to pass with.
.venv/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q torch==2.13.0 -e ".[dev]"
	touch $@ .venv/.installed
