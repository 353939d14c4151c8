PYTHON ?= python3
CORES ?= all
BIN := .venv/bin
OLDEST := .venv-oldest
NEWEST := .venv-newest
# The first Python 3.13 that runs, on the path or from pyenv. Empty if the machine has none.
PYTHON_NEWEST ?= $(shell for python in python3.13 "$${PYENV_ROOT:-$$HOME/.pyenv}"/versions/3.13*/bin/python; \
	do "$$python" -c '' 2>/dev/null && echo "$$python" && break; done)
PARALLEL := --numprocesses 2 --dist worksteal

.PHONY: install run test test-oldest install-newest test-newest lint docs conda-file

install: .venv/installed

.venv/installed: envs/requirements.txt envs/development.txt envs/baselines.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "obct needs Python 3.11 or later; try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -r envs/requirements.txt -r envs/development.txt
	@# From Python 3.13 most of these have no wheels, and obct works without them.
	@for package in pytrees-rs pystreed pycontree gosdt; do \
		$(BIN)/python -m pip install --quiet -c envs/requirements.txt -c envs/baselines.txt $$package \
			|| echo "warning: $$package could not be installed, so its baseline is unavailable"; \
	done
	$(BIN)/python -m pip install --quiet --no-deps --no-build-isolation --editable .
	touch $@

run: install
	$(BIN)/snakemake --cores $(CORES)

test: install
	$(BIN)/pytest $(PARALLEL)

# Each dependency at the lower bound in pyproject.toml, and what those need as pinned.
$(OLDEST)/installed: envs/requirements.txt envs/development.txt pyproject.toml
	$(PYTHON) -m venv --clear $(OLDEST)
	sed -nE 's/^    "([^">]+)>=([^",]+).*/\1==\2/p' pyproject.toml > $(OLDEST)/bounds.txt
	(sed 's/=.*/==/' $(OLDEST)/bounds.txt; echo llvmlite==) \
		| grep -hiv -f - envs/requirements.txt envs/development.txt > $(OLDEST)/others.txt
	$(OLDEST)/bin/python -m pip install --quiet -r $(OLDEST)/bounds.txt -c $(OLDEST)/others.txt \
		build editables hatchling pytest-xdist
	$(OLDEST)/bin/python -m pip install --quiet --no-deps --no-build-isolation --editable .
	touch $@

# The library alone. Snakemake's bounds allow only the pinned release, and its tests are long.
LIBRARY := tests/core tests/native tests/data tests/milo tests/user tests/proofs/test_options.py \
	tests/report/test_build.py tests/study/test_config.py tests/study/test_stored.py \
	--ignore tests/user/test_install.py --ignore tests/user/test_docs.py

test-oldest: $(OLDEST)/installed
	env -u OBCT_REQUIRE_ALL $(OLDEST)/bin/pytest $(PARALLEL) $(LIBRARY)

$(NEWEST)/installed: envs/requirements.txt envs/development.txt pyproject.toml
	$(PYTHON_NEWEST) -m venv --clear $(NEWEST)
	$(NEWEST)/bin/python -m pip install --quiet -r envs/requirements.txt -c envs/development.txt \
		editables hatchling pytest-xdist
	$(NEWEST)/bin/python -m pip install --quiet --no-deps --no-build-isolation --editable .
	touch $@

install-newest: $(if $(PYTHON_NEWEST),$(NEWEST)/installed)

test-newest: install-newest
ifeq ($(PYTHON_NEWEST),)
	@echo "This machine has no Python 3.13, so the library is not tested on it."
else
	env -u OBCT_REQUIRE_ALL $(NEWEST)/bin/pytest $(PARALLEL) $(LIBRARY)
endif

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/snakemake --lint

docs: install
	$(BIN)/mkdocs build --strict

# Snakemake copies only this one file for conda, so it repeats the pins.
conda-file:
	sed -i '/^  - pip:/q' envs/environment.yaml
	sed -n 's/^[^#]/      - &/p' envs/requirements.txt envs/baselines.txt >> envs/environment.yaml
