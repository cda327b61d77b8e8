PYTHON ?= python3
LAB_DIR ?= my_notebooks
# Paths are relative and tools run as modules, so the checkout may lie in a path with spaces.
RUN := .venv/bin/python -m
NEED := @$(PYTHON) tools/environment.py $(if $(filter file,$(origin PYTHON)),,--chosen)

.PHONY: all paper test lab html pdf bench browser sweep pins clean help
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

lab: ## open the lesson in JupyterLab, on copies in LAB_DIR; LAB_FLAGS go to it
	$(NEED) lab
	PATH="$$PWD/.venv/bin:$$PATH" JUPYTER_PREFER_ENV_PATH=1 $(RUN) tools.lab "$(LAB_DIR)" $(LAB_FLAGS)

html: ## write the notebooks and the slides to site/, to read without Python or a network
	$(NEED) html
	$(RUN) tools.build_site site

pdf: ## the same, with site/article.pdf and site/handout.pdf
	$(NEED) pdf
	$(RUN) tools.build_pdf site

bench: ## time the solvers against their peers
	$(NEED) bench
	$(RUN) fermipfd figures benchmark --in-place

browser: ## try the explorer, the pages, the slides and JupyterLab in Chromium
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
