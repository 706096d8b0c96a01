# Each pipeline in pipelines/ is a target of the same name. The cache decides what to compute.
#   make fig13 SET="link.environment=suburban platform.power_dbm=47" ARGS="--no-plot"

CARGO ?= cargo
PYTHON ?= python3
TARGET := $(or $(CARGO_TARGET_DIR),target)
HAPS := $(TARGET)/release/haps
VENV := $(TARGET)/venv

PIPELINES := $(sort $(basename $(notdir $(wildcard pipelines/*.toml))))
FIGURES := $(filter fig%,$(PIPELINES))
PLAIN := $(filter-out design placement validate beyond buildable crowd calibration wiring,$(PIPELINES))
# Settings are parted by spaces. Each goes to the shell in quotes, so brackets need none.
SETTINGS = $(foreach setting,$(SET),--set '$(subst ','\'',$(setting))')
OPTIONS = $(SETTINGS) $(ARGS)

.PHONY: run build figures plan-hills claims report help python test test-keys test-python test-manual test-install test-slurm lint bench $(PIPELINES)

run: build ## start: Run the paper's default scenario
	@$(HAPS) run $(OPTIONS)

build: ## start: Build the haps binary
	@$(CARGO) build --release --locked $(if $(wildcard $(HAPS)),--quiet)

$(PLAIN): %: build
	@$(HAPS) run pipelines/$@.toml $(OPTIONS)

figures: $(FIGURES) ## the paper: Draw Figures 4 to 16 of the paper

beyond: build $(filter beyond-%,$(PIPELINES)) ## array design: Compare the methods that beat the paper, and check them against drawn channels
	@$(HAPS) run pipelines/beyond.toml $(OPTIONS)
	@$(HAPS) validate pipelines/beyond.toml --draws 100 $(SETTINGS)

buildable: build ## array design: Find the best rates of arrays that can be built, and check them against drawn channels
	@$(HAPS) run pipelines/buildable.toml $(OPTIONS)
	@$(HAPS) validate pipelines/buildable.toml --draws 100 --set users.drops=1 $(SETTINGS)

crowd: build ## planning: Compare the ways to schedule a crowd, and check them against drawn channels
	@$(HAPS) run pipelines/crowd.toml $(OPTIONS)
	@$(HAPS) validate pipelines/crowd.toml --draws 100 $(SETTINGS)

wiring: build ## array design: Set the wirings' rates against their phase shifters, and check them against drawn channels
	@$(HAPS) run pipelines/wiring.toml $(OPTIONS)
	@$(HAPS) validate pipelines/wiring.toml --draws 100 $(SETTINGS)

validate: build ## the paper: Set the three SINR formulas beside drawn channels
	@$(HAPS) validate pipelines/validate.toml $(OPTIONS)

calibration: build ## links: Run 3GPP's calibration cases, and set them beside the companies' results
	@$(HAPS) calibration $(OPTIONS)

design: build ## array design: Search for the best shape of an array
	@$(HAPS) optimize pipelines/design.toml $(OPTIONS)

placement: build ## planning: Search for where a fleet serves the most people
	@$(HAPS) optimize pipelines/placement.toml $(OPTIONS)

plan-hills: build ## planning: Plan a fleet for invented people among invented hills
	@$(HAPS) plan data/people.tif --region data/service-area.geojson --terrain data/hills.tif --active 0.02 --indoors 10 \
		--set plot.places=data/towns.csv --out data/out/plan-hills $(OPTIONS)

claims: build ## the paper: Judge each claim of the paper
	@$(HAPS) claims $(OPTIONS)

report: build ## the paper: Write one HTML page with every figure and claim
	@$(HAPS) report $(OPTIONS)

# The tests write hundreds of thousands of small files. Those go to memory, where that has 4 GB to spare.
IN_MEMORY = $(if $(TMPDIR),,$(shell df -Pk /dev/shm 2>/dev/null | awk 'NR == 2 && $$4 > 4e6 { print "TMPDIR=/dev/shm" }'))
TEST = $(IN_MEMORY) RUSTC_WRAPPER="$${RUSTC_WRAPPER:-$(CURDIR)/tests/rustc.sh}" $(CARGO) test --release --locked --workspace --exclude haps-python
EVERY_KEY := every_key_of_a_stage

test: ## checks: Run the tests
	$(TEST) -- --skip $(EVERY_KEY)

test-keys: ## checks: Change each key in each test study, on a warm cache and on an empty one
	$(TEST) --test haps -- $(EVERY_KEY)

python: $(VENV)/checks.installed ## start: Build the Python package into the environment target/venv
	VIRTUAL_ENV=$(abspath $(VENV)) $(VENV)/bin/maturin develop --release --quiet

test-python: python ## checks: Run the Python package's tests and notebook, and check its stubs
	$(VENV)/bin/pytest
	$(VENV)/bin/python -m mypy.stubtest --mypy-config-file pyproject.toml haps._native

test-manual: build python ## checks: Run the examples of the README and docs/
	$(VENV)/bin/python tests/manual.py $(HAPS)
	$(VENV)/bin/python tests/schema.py $(HAPS)

test-install: ## checks: Install with cargo and with pip, and run each far from the checkout
	PYTHON=$(PYTHON) tests/install.sh

test-slurm: build ## checks: Run haps submit on a private Slurm (needs slurmctld, slurmd, slurm-client)
	tests/slurm.sh $(HAPS)

$(VENV)/%.installed: bench/requirements-%.txt
	$(PYTHON) -m venv $(VENV)
	$(VENV)/bin/pip install --quiet --requirement $<
	@touch $@

lint: $(VENV)/checks.installed ## checks: Check formatting and lints, and that each new public Rust item is listed
	$(CARGO) fmt --all --check
	$(CARGO) clippy --release --locked --workspace --all-targets -- -D warnings
	RUSTDOCFLAGS="-D warnings" $(CARGO) doc --release --locked --workspace --no-deps
	$(VENV)/bin/python tests/released/record.py --check
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy

# NumPy and SciPy each have an OpenBLAS, whose idle threads would otherwise spin on the other's cores.
bench: build python $(VENV)/bench.installed ## checks: Time haps beside the same work in Python
	OPENBLAS_THREAD_TIMEOUT=4 OPENBLAS_CORETYPE=$$($(VENV)/bin/python bench/kernel.py) $(VENV)/bin/python bench/run.py $(HAPS) $(ARGS)
	$(CARGO) build --release --locked --workspace --examples --quiet
	$(TARGET)/release/examples/kernels

help: ## start: List the targets
	@awk -v plain=' $(PLAIN) ' -f crates/cli/help.awk Makefile pipelines/*.toml
	@echo 'SET="key=value ..." overrides settings, and ARGS="..." passes on other options.'
