PYTHON ?= python3
# Paths are relative and tools run as modules, so the checkout may lie in a path with spaces.
RUN := .venv/bin/python -m
READY := .venv/ready

.PHONY: all paper test lab html bench browser sweep pins clean help

all: $(READY) ## regenerate every figure and notebook but the benchmark (the default)
	$(RUN) fermipfd figures --all --in-place

paper: $(READY) ## regenerate only the paper's three figures
	$(RUN) fermipfd figures --in-place

test: $(READY) ## run ruff, mypy, pytest, the doctests and nbval
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) mypy
	$(RUN) pytest -n 2 --dist worksteal

lab: $(READY) ## open the notebooks in JupyterLab; LAB_FLAGS go to it
	PATH="$$PWD/.venv/bin:$$PATH" JUPYTER_PREFER_ENV_PATH=1 $(RUN) jupyterlab $(LAB_FLAGS)

html: $(READY) ## write the notebooks to site/, to read without Python or a network
	$(RUN) tools.build_site site

bench: $(READY) ## time the solvers against their peers
	$(RUN) fermipfd figures benchmark --in-place

browser: $(READY) ## try the lesson's sliders and the HTML pages in Chromium
	$(RUN) pytest -m browser tests/test_browser.py

sweep: $(READY) ## solve every PFD order up to 5000, and minimax on a dense grid
	$(RUN) pytest -n 2 -m sweep tests

pins: ## rewrite requirements.txt from pyproject.toml; needs uv
	uv pip compile pyproject.toml --extra dev --universal --python-version 3.11 --fork-strategy fewest \
		--no-header --no-annotate --quiet --output-file requirements.txt

clean: ## remove site/ and the caches; keep the figures, scratch/ and .venv
	rm -rf site dist figures/executed .hypothesis .mypy_cache .pytest_cache .ruff_cache
	find fermipfd tests tools -name __pycache__ -prune -exec rm -rf {} +

help: ## list these targets
	@awk -F ':.*## ' '/^[a-z]+:.*## / { printf "make %-8s %s\n", $$1, $$2 }' Makefile

$(READY): requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=/path/to/python")'
	$(PYTHON) -m venv .venv
	@echo "Installing the pinned packages, which takes a minute or two the first time."
	$(RUN) pip install --quiet --no-deps --requirement requirements.txt
	$(RUN) pip install --quiet --no-deps --no-build-isolation --editable .
	@# Building the font cache now keeps matplotlib's notice out of the notebooks.
	@.venv/bin/python -c 'import matplotlib.font_manager'
	@touch $@
