PYTHON ?= python3
BIN := .venv/bin
CODE := hopperband locust_model pipeline tests
# DVC's stages call `python`, and the tests call `dvc`.
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: repro test test-slow bench install dvc.yaml glossary

repro: install  # run the study
	@# Outside a git checkout DVC must be told so, but only in its uncommitted settings.
	@if [ ! -e .git ]; then $(BIN)/dvc config --local core.no_scm true; \
	elif grep -qs no_scm .dvc/config.local; then $(BIN)/dvc config --local --unset core.no_scm; fi
	$(BIN)/dvc repro
	@echo "Done: open results/report.html"

test: install
	$(BIN)/ruff check $(CODE)
	$(BIN)/ruff format --check $(CODE)
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/pytest -n 2 --dist worksteal -m "not slow"

test-slow: install  # whole studies, clusters, DVC, a notebook, the wheel and other long tests
	$(BIN)/pytest -n 2 --dist worksteal -m slow

bench: install  # ONLY="solver scale" chooses; AGAINST=<commit> measures against that commit
	AGAINST=$(AGAINST) $(BIN)/python -m tests.benchmarks $(ONLY)

dvc.yaml: install  # after a change to a stage's declaration
	$(BIN)/python -m pipeline.workflow.dvc_file > $@.new && mv $@.new $@

glossary: install  # after a change to locust_model/quantities.py
	$(BIN)/python -m tests.glossary

install: .venv/installed

.venv/installed: requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "hopperband needs Python 3.11 or later; try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	@echo "Installing the pinned libraries takes a few minutes."
	$(BIN)/python -m pip install --quiet --requirement requirements.txt
	$(BIN)/python -m pip install --quiet --no-deps --no-build-isolation --editable .
	$(BIN)/python -m compileall -q hopperband locust_model pipeline
	touch $@
