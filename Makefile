VENV ?= .venv
EXTRAS ?= all,dev,docs
JOBS ?= auto
SEED ?= 0
ROUND ?= 1
FAULTS ?= 100
# An index with torch's CPU build, which is far smaller on Linux: see constraints.txt.
TORCH_INDEX ?=

IS_RECENT := -c 'import sys; sys.exit(sys.version_info < (3, 11))'
PYTHON ?= $(firstword $(shell for name in python3 python3.13 python3.12 python3.11 python3.14; \
	do $$name $(IS_RECENT) 2>/dev/null && echo $$name && break; done) python3)
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install -q
COMMA := ,
DEV := $(VENV)/.with-$(subst $(COMMA),-,$(EXTRAS))
# Marks a venv that was made here and has yet to see an install succeed. A retry starts it afresh.
UNPROVEN := $(VENV)/.unproven

.PHONY: demo test lint dev docs mutation

define make-venv
@if [ -e "$(UNPROVEN)" ] || [ ! -e "$(BIN)/python" ]; then \
	$(PYTHON) $(IS_RECENT) || { \
		echo "rmfs-gym needs Python 3.11 or newer, which $(PYTHON) is not: add PYTHON=/path/to/one" >&2; \
		exit 1; }; \
	if [ -e "$(UNPROVEN)" ]; then rm -rf "$(VENV)"; fi; \
	if [ ! -e "$(VENV)" ]; then mkdir -p "$(VENV)" && touch "$(UNPROVEN)"; fi; \
	$(PYTHON) -m venv "$(VENV)"; \
elif ! $(BIN)/python $(IS_RECENT); then \
	echo "$(VENV) has a Python older than 3.11: remove that folder, or add VENV=another" >&2; \
	exit 1; \
fi
endef

demo: $(VENV)/.demo
	$(BIN)/rmfs-gym compare --episodes 10

test: $(DEV)
	$(if $(TESTS),,$(BIN)/python tests/warm_up.py)
	$(BIN)/python -m pytest -q -n $(JOBS) --maxprocesses 8 --dist worksteal $(TESTS)

lint: $(DEV)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(DEV)
	$(BIN)/sphinx-build -q -E -W --keep-going docs build/site
	@echo "The manual is in build/site/index.html"

# Outside CI. Each SEED has four ROUNDs of fresh faults. The same command tries the survivors again.
mutation: $(DEV)
	$(BIN)/python benchmarks/release/mutation.py --seed $(SEED) --round $(ROUND) --faults $(FAULTS)

dev: $(DEV)

$(VENV)/.demo: pyproject.toml
	$(make-venv)
	$(INSTALL) -e ".[solvers]" || $(INSTALL) -e .
	@rm -f "$(UNPROVEN)" && touch $@

$(DEV): pyproject.toml constraints.txt
	$(make-venv)
	$(if $(TORCH_INDEX),$(INSTALL) -c constraints.txt --index-url $(TORCH_INDEX) torch)
	$(INSTALL) -c constraints.txt -e ".[$(EXTRAS)]"
	@rm -f "$(UNPROVEN)" && touch $@
