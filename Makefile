# `make` runs the default workflow; pass more to Snakemake as in: make ARGS="--config preset=smoke"
PYTHON ?= python3
ARGS ?=
BIN := $(CURDIR)/.venv/bin
export PATH := $(BIN):$(PATH)

.PHONY: all install test lint site bench validate networks docs check-envs check-lowest check-slurm

all: install
	$(BIN)/snakemake --cores all $(ARGS)

install: .venv/installed

.venv/installed: requirements.txt pyproject.toml
	@$(PYTHON) tools/check_python.py
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --no-compile --requirement requirements.txt
	$(BIN)/pip install --quiet --no-deps --editable .
	@# On all cores, and without the packages' own tests. A few of their templates do not compile.
	@$(BIN)/python -m compileall -qq -j 0 -x '/tests/' .venv/lib src || true
	touch $@

test: install
	$(MAKE) --jobs 2 lint site
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder

lint: install
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow/rules
	$(BIN)/snakemake --lint

# The manual, as site/index.html. A warning or a broken link is an error.
site: install
	$(BIN)/python -m tools.site

# Speed, as ratios measured in one run. QUOTES names the chain to calibrate; ARGS is passed on.
bench: install
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks $(if $(QUOTES),--quotes $(QUOTES)) $(ARGS)

# The shipped networks against the reference tables and synthetic surfaces.
validate: install
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks.validation

# The next two need the paper's files: DATA_DIR names their folder, or else they are downloaded.
SPX = market=spx $(if $(DATA_DIR),data_dir=$(DATA_DIR))

# Every shipped network, or only some, as in: make networks MODELS="heston rbergomi"
MODELS ?= $(sort $(basename $(notdir $(wildcard src/roughcal/networks/*.npz))))

networks: install
	$(BIN)/snakemake networks --cores all $(ARGS) \
		--config preset=shipped $(SPX) 'active_models=[$(shell echo $(MODELS) | tr ' ' ,)]'
	for model in $(MODELS); do \
		cp results/spx-shipped/$$model/network.npz src/roughcal/networks/$$model.npz || exit; done

docs: install
	$(BIN)/snakemake --cores all $(ARGS) --config preset=full $(SPX)
	$(BIN)/python tools/update_docs.py results/spx-full

check-envs: install
	$(BIN)/python tools/check_envs.py

# The library's tests on the lowest versions that pyproject.toml allows. It needs Python 3.11.
check-lowest: install
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python tools/check_lowest.py $(ARGS)

check-slurm: install
	tools/check_slurm.sh
