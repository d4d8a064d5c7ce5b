# Each target installs what it needs into .venv. It takes only Python 3.11 or later, and make.
PYTHON ?= python3
VENV ?= .venv
CONDA ?= micromamba
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --editable

.PHONY: demo test test-lowest test-pyfmi lint notebooks refresh-notebooks install clean

demo: $(VENV)/.base  ## lmpc, a fixed rule and a thermostat, for a year; add options with ARGS="--days 7"
	$(BIN)/cosim compare --world realistic --controllers lmpc,schedule,thermostat $(ARGS)

test: $(VENV)/.test
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 $(ARGS)

test-lowest: $(VENV)/.lowest  ## with the lowest version of each dependency; needs Python 3.11 or 3.12
	$(VENV)/lowest/bin/python -m pytest $(ARGS)

# conda-forge's Python, of the same version, brings pyfmi and borrows all else from $(VENV).
test-pyfmi: $(VENV)/.test $(VENV)/.pyfmi  ## needs micromamba, or CONDA=conda
	export PYTHONPATH=$$($(BIN)/python -c 'import site; print(site.getsitepackages()[0])') && \
		$(VENV)/pyfmi/bin/python -c "import pyfmi" && \
		$(VENV)/pyfmi/bin/python -m pytest tests/plants -k pyfmi $(ARGS)

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy

notebooks: $(VENV)/.notebooks
	$(BIN)/cosim notebooks $(ARGS)

refresh-notebooks: $(VENV)/.test  ## stores their outputs; needs Chromium. ARGS may name some
	$(BIN)/python notebooks/refresh.py $(ARGS)

install: $(VENV)/.base

clean:  ## results/ stays
	rm -rf $(VENV) build dist .mypy_cache .pytest_cache .ruff_cache .hypothesis

$(VENV)/.created:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "cosim needs Python 3.11 or later. Name one: make PYTHON=python3.12 $(MAKECMDGOALS)"; exit 2; }
	$(PYTHON) -m venv $(VENV)
	@touch $@

$(VENV)/.base: pyproject.toml | $(VENV)/.created
	@echo "Installing cosim into $(VENV). The first time takes a minute or two."
	$(INSTALL) .
	@touch $@

$(VENV)/.notebooks: $(VENV)/.base
	$(INSTALL) ".[notebooks]"
	@touch $@

$(VENV)/.test: $(VENV)/.base
	$(INSTALL) ".[test]"
	$(INSTALL) ".[energyplus]" || echo "EnergyPlus did not install here, so its tests will skip."
	@touch $@

$(VENV)/.pyfmi: | $(VENV)/.created
	$(CONDA) create --quiet --yes --prefix $(abspath $(VENV))/pyfmi --override-channels \
		--channel conda-forge pyfmi \
		python=$$($(BIN)/python -c 'import sys; print("%d.%d" % sys.version_info[:2])')
	@touch $@

$(VENV)/.lowest: pyproject.toml | $(VENV)/.created
	$(BIN)/python -m venv $(VENV)/lowest
	sed -n '/^dependencies/,/^]/s/.*"\(.*\)>=\(.*\)".*/\1==\2/p' pyproject.toml > $(VENV)/lowest.txt
	$(VENV)/lowest/bin/python -m pip install --quiet --disable-pip-version-check --no-compile \
		--constraint $(VENV)/lowest.txt --editable ".[test]"
	@touch $@

# mypy reads the annotations of the optional packages too.
$(VENV)/.lint: $(VENV)/.test
	$(INSTALL) ".[lint]"
	@touch $@
