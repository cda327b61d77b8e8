PYTHON ?= python3
# Paths are relative and tools run as modules, so the checkout may lie in a path with spaces.
RUN := .venv/bin/python -m
NEED := @$(PYTHON) tools/environment.py $(if $(filter file,$(origin PYTHON)),,--chosen)

.PHONY: all paper test lab html bench browser sweep pins clean help
.NOTPARALLEL:

all: ## rerun every notebook but the benchmark, and give the verdict (the default); FLAGS go to it
	$(NEED) figures
	$(RUN) fermipfd figures --all --in-place $(FLAGS)

paper: ## the same for the paper's three figures
	$(NEED) figures
	$(RUN) fermipfd figures --in-place $(FLAGS)

test: ## run ruff, mypy, pytest, the doctests and nbval
	$(NEED) test
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) mypy
	$(RUN) pytest -n 2 --dist worksteal

lab: ## open the notebooks in JupyterLab; LAB_FLAGS go to it
	$(NEED) lab
	PATH="$$PWD/.venv/bin:$$PATH" JUPYTER_PREFER_ENV_PATH=1 $(RUN) jupyterlab $(LAB_FLAGS)

html: ## write the notebooks to site/, to read without Python or a network
	$(NEED) html
	$(RUN) tools.build_site site

bench: ## time the solvers against their peers
	$(NEED) bench
	$(RUN) fermipfd figures benchmark --in-place

browser: ## try the lesson's sliders and the HTML pages in Chromium
	$(NEED) dev
	$(RUN) pytest -m browser tests/project

sweep: ## solve every PFD order up to 5000, and minimax on a dense grid
	$(NEED) test
	$(RUN) pytest -n 2 -m sweep tests

pins: ## rewrite requirements.txt from pyproject.toml; needs uv
	uv pip compile pyproject.toml --extra dev --universal --python-version 3.11 --fork-strategy fewest \
		--no-header --no-annotate --quiet --output-file requirements.txt

clean: ## remove site/ and the caches; keep the figures, scratch/ and .venv
	rm -rf site dist figures/executed .hypothesis .mypy_cache .pytest_cache .ruff_cache
	find fermipfd tests tools -name __pycache__ -prune -exec rm -rf {} +

help: ## list these targets
	@awk -F ':.*## ' '/^[a-z]+:.*## / { printf "make %-8s %s\n", $$1, $$2 }' Makefile
