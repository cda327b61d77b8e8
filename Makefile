PYTHON ?= python3
LAB_DIR ?= my_notebooks
NOTEBOOKS ?= notebooks
# Paths are relative and tools run as modules, so the checkout may lie in a path with spaces.
BIN := .venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
RUN := $(BIN)/python -m
LOWEST := $(subst .venv,.venv-lowest,$(RUN))
NEED := @$(PYTHON) tools/environment.py $(if $(filter file,$(origin PYTHON)),,--chosen)
FAST := "not (slow or browser or conda or sweep)"

.PHONY: all paper lint eslint quick test lab html pdf bench browser conda lowest sweep pins clean help
.NOTPARALLEL:

all: ## rerun every notebook but the benchmark, and give the verdict (the default); FLAGS go to it
	$(NEED) figures
	$(RUN) fermipfd figures --all --in-place --require-agreement $(FLAGS)

paper: ## the same for the paper's three figures
	$(NEED) figures
	$(RUN) fermipfd figures --in-place --require-agreement $(FLAGS)

lint: ## run ruff and mypy
	$(NEED) test
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) mypy

quick: lint ## the same, and the fast tests; for use while editing
	$(RUN) pytest -n 2 --dist worksteal -q -m $(FAST)

test: lint ## the same, and all tests, the doctests and nbval
	$(RUN) pytest -n 2 --dist worksteal

eslint: ## run the pinned ESLint on our JavaScript; needs Node.js and npm
	npm ci --prefix .ci/eslint --ignore-scripts --no-audit --no-fund --loglevel=error
	.ci/eslint/node_modules/.bin/eslint --config .ci/eslint/eslint.config.js --max-warnings 0 fermipfd tools

lab: ## open the lesson in JupyterLab, on copies in LAB_DIR; LAB_FLAGS go to it
	$(NEED) lab
	PATH="$$PWD/$(BIN):$$PATH" JUPYTER_PREFER_ENV_PATH=1 $(RUN) tools.lab "$(LAB_DIR)" $(LAB_FLAGS)

html: ## write the folder NOTEBOOKS as pages and slides to site/, and your deck to site-lecturer/
	$(NEED) html
	$(RUN) tools.build_site site "$(NOTEBOOKS)"

pdf: ## the same, with the article, the handout and its solutions as PDFs
	$(NEED) pdf
	$(RUN) tools.build_pdf site "$(NOTEBOOKS)"

bench: ## time the solvers against their peers
	$(NEED) bench
	$(RUN) fermipfd figures benchmark --in-place

browser: ## try the explorer, the pages, the slides and JupyterLab in Chromium
	$(NEED) dev
	$(RUN) pytest -n 2 -m browser tests/tools/web

conda: ## follow the README's lines for conda, in a temporary copy and environment
	$(NEED) test
	$(RUN) pytest -m conda -rs tests/project

# Old packages use calls that their newer dependencies deprecate, so that warning is no error here.
lowest: ## check the figures, and run the fast tests, on the lowest versions that pyproject.toml allows
	$(NEED) dev
	$(RUN) uv venv --quiet --clear --python $(BIN)/python .venv-lowest
	$(RUN) uv pip install --quiet --compile-bytecode --python .venv-lowest --resolution lowest-direct \
		--editable ".[test]"
	$(LOWEST) fermipfd figures --all --check
	$(LOWEST) pytest -n 2 --dist worksteal -q -m $(FAST) -W ignore::DeprecationWarning

sweep: ## solve every PFD order up to 5000 and minimax on a grid; check the densities' warnings
	$(NEED) test
	$(RUN) pytest -n 2 -rP -m sweep tests

pins: ## rewrite requirements.txt from pyproject.toml; needs uv
	uv pip compile pyproject.toml --extra dev --universal --python-version 3.11 --fork-strategy fewest \
		--no-header --no-annotate --quiet --output-file requirements.txt

# -S keeps out any installed package that is also named tools.
clean: ## remove what a build wrote, and the caches; keep your files, the figures, scratch/ and .venv
	$(PYTHON) -S -m tools.clean site
	rm -rf dist .venv-lowest .site-runs figures/executed .hypothesis .mypy_cache .pytest_cache .ruff_cache
	find fermipfd tests tools -name __pycache__ -prune -exec rm -rf {} +

help: ## list these targets
	@awk -F ':.*## ' '/^[a-z]+:.*## / { printf "make %-8s %s\n", $$1, $$2 }' Makefile
