PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint paper benchmark docs reference pictures gallery

run: .venv/installed
	$(BIN)/sensornet run bandwidth

test: .venv/installed-dev
	$(BIN)/pytest -n auto --dist loadfile

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

paper: .venv/installed
	$(BIN)/python analysis/paper.py

benchmark: .venv/installed
	$(BIN)/python analysis/benchmark.py

docs: .venv/installed-dev
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning --conf-dir docs/tools \
		--doctree-dir build/doctrees . build/site
	cp build/site/README.html build/site/index.html
	@echo "Open build/site/index.html"

reference: .venv/installed
	$(BIN)/python docs/tools/reference.py

pictures: .venv/installed-dev
	$(BIN)/python docs/tools/pictures.py

gallery: .venv/installed
	$(BIN)/python docs/tools/gallery.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@ .venv/installed
