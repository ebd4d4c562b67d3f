# make paper: the paper's results and figures.  make ladders: ladders with real lifetimes.  make test: the tests.
# make manual: the docs as a site. All install into .venv first.

PYTHON ?= python3
VENV ?= .venv
OUT ?= results
BIN = $(VENV)/bin
QWIP = $(BIN)/qwip

INSTALLED = $(VENV)/.installed
SOURCE := $(shell find qwip_cli -name '*.py' -o -name materials.toml)
RUN = configs/paper/run.toml
LADDERS = ladder-1 ladder-2 ladder-3 ladder-4
RIVALS = ladder-1 ladder-2 ladder-3 plain
DEVICES = $(sort $(wildcard configs/devices/*.toml configs/lasers/*.toml))
DETECTORS = $(sort $(wildcard configs/detectors/*.toml))
MATERIALS = $(sort $(wildcard configs/materials/*.toml))
PAPER = $(OUT)/paper
FIGURES = $(addprefix $(PAPER)/,1-profiles.png 2-tau.png 3-currents.png 4-tblip.png 5-levels.png 6-inband.png)
CHECKED = paper/tblip paper/inband ladder-1/fit-tau devices/validate

.PHONY: examples manual paper ladders test lint validate optimize regress baseline docs bench clean
.SECONDARY:

paper: $(FIGURES)
	@grep -hE '^(warning|note)' $(PAPER)/tblip.h5.log $(PAPER)/inband.h5.log >&2 || true
	@echo
	@cat $(PAPER)/tblip.h5.txt
	@echo
	@cat $(PAPER)/inband.h5.txt
	@echo
	@echo "The figures: $(notdir $(FIGURES)), in $(PAPER)/"

ladders: $(INSTALLED)
	@$(MAKE) --no-print-directory -j2 $(RIVALS:%=$(OUT)/ladders/%.h5)
	@for each in $(RIVALS:%=$(OUT)/ladders/%); do \
		cat $$each.h5.txt && $(QWIP) design $$each.toml -o $$each-design.h5 && \
		$(QWIP) sweep $$each.toml -o $$each-sweep.h5 && echo || exit 1; done

test: $(VENV)/.dev
	$(BIN)/pytest -q -n 2 --dist worksteal

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

validate: $(OUT)/devices/validate.h5 $(OUT)/materials/validate.h5 $(OUT)/detectors/validate.h5
	@for each in $^; do $(QWIP) show $$each || exit 1; done

examples: $(INSTALLED)
	OPENBLAS_NUM_THREADS=1 $(BIN)/python tests/benchmarks/examples.py

optimize: $(INSTALLED)
	$(QWIP) optimize configs/devices/v267.toml --run configs/optimize/v267.toml -o $(OUT)/optimize/v267.h5
	$(QWIP) optimize configs/optimize/ladder-4.toml -o $(OUT)/optimize/ladder-4.h5

regress: $(CHECKED:%=$(OUT)/%.h5)
	@failed=0; for each in $(CHECKED); do \
		$(QWIP) compare $(OUT)/$$each.h5 results/baseline/$${each##*/}.json || failed=1; done; exit $$failed

baseline: $(CHECKED:%=$(OUT)/%.h5)
	for each in $(CHECKED); do $(QWIP) export $(OUT)/$$each.h5 -o results/baseline/$${each##*/}.json || exit 1; done

manual: $(VENV)/.manual
	$(BIN)/sphinx-build -q -W --keep-going -E docs $(OUT)/manual
	@echo "Open $(OUT)/manual/index.html"

docs: $(PAPER)/inband.h5 $(VENV)/.dev
	$(QWIP) schema --markdown > docs/spec.md
	$(BIN)/python -c "from qwip_cli.records.reference import markdown; print(markdown(), end='')" > docs/results.md
	$(BIN)/python -c "from qwip_cli.cli.reference import markdown; print(markdown(), end='')" > docs/commands.md
	cd docs/gallery && for each in *.py; do $(abspath $(BIN))/python $$each || exit 1; done
	$(QWIP) plot $< -o docs/inband.png
	$(QWIP) tblip qwip_cli/examples/camera.toml -o $(OUT)/camera.h5
	$(QWIP) plot $(OUT)/camera.h5 -o docs/camera.png

bench: $(VENV)/.bench
	$(BIN)/python -m compileall -q qwip_cli
	$(BIN)/python tests/benchmarks/run.py

clean:
	find $(OUT) -mindepth 1 -maxdepth 1 ! -name baseline -exec rm -r {} +

$(INSTALLED): pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install -q -e .
	touch $@

$(VENV)/.dev $(VENV)/.bench $(VENV)/.manual: $(VENV)/.%: $(INSTALLED)
	$(BIN)/pip install -q -e '.[$*]'
	touch $@

# The stages. Each leaves its table and its warnings beside its output, and prints them only if it fails.
QUIET = > $@.txt 2> $@.log || { cat $@.log >&2; exit 1; }

$(OUT)/%/design.h5: configs/paper/%.toml $(SOURCE) $(INSTALLED)
	@echo "Computing $*"; mkdir -p $(@D)
	@$(QWIP) design $< -o $@ $(QUIET)

$(OUT)/%/bands.h5: $(OUT)/%/design.h5
	@$(QWIP) bands $< -o $@ $(QUIET)

$(OUT)/%/sweep.h5: $(OUT)/%/bands.h5 $(RUN)
	@$(QWIP) sweep $< --run $(RUN) -o $@ $(QUIET)

$(OUT)/%/fit-tau.h5: $(OUT)/%/bands.h5 $(RUN)
	@$(QWIP) fit-tau $< --run $(RUN) --target-k 12 -o $@ $(QUIET)

$(PAPER)/tblip.h5: $(LADDERS:%=$(OUT)/%/sweep.h5)
	@mkdir -p $(@D)
	@$(QWIP) tblip $^ -o $@ $(QUIET)

$(PAPER)/inband.h5: $(LADDERS:%=$(OUT)/%/bands.h5) $(RUN)
	@mkdir -p $(@D)
	@$(QWIP) inband $(filter %.h5,$^) --run $(RUN) -o $@ $(QUIET)

$(OUT)/devices/validate.h5: $(DEVICES) $(SOURCE) $(INSTALLED)
	@mkdir -p $(@D)
	@$(QWIP) validate $(DEVICES) -o $@ $(QUIET)

$(OUT)/materials/validate.h5: $(MATERIALS) $(SOURCE) $(INSTALLED)
	@mkdir -p $(@D)
	@$(QWIP) validate $(MATERIALS) -o $@ $(QUIET)

$(OUT)/detectors/validate.h5: $(DETECTORS) $(SOURCE) $(INSTALLED)
	@echo "Computing the detectors, for some minutes"; mkdir -p $(@D)
	@$(QWIP) validate $(DETECTORS) -o $@ $(QUIET)

$(OUT)/ladders/%.h5: configs/ladders/%.toml configs/ladders/run.toml $(SOURCE) $(INSTALLED)
	@echo "Optimising $*"; mkdir -p $(@D)
	@$(QWIP) optimize $< --run configs/ladders/run.toml -o $@ --toml $(OUT)/ladders/$*.toml --force $(QUIET)

$(PAPER)/1-profiles.png: $(PAPER)/tblip.h5
	@$(QWIP) plot $< --figure profile -o $@ $(QUIET)

$(PAPER)/2-tau.png: $(OUT)/ladder-1/fit-tau.h5
	@$(QWIP) plot $< -o $@ $(QUIET)

$(PAPER)/3-currents.png: $(PAPER)/tblip.h5
	@$(QWIP) plot $< --figure sweep -o $@ $(QUIET)

$(PAPER)/4-tblip.png: $(PAPER)/tblip.h5
	@$(QWIP) plot $< -o $@ $(QUIET)

$(PAPER)/5-levels.png: $(PAPER)/tblip.h5
	@$(QWIP) plot $< --figure currents --temperature-k 17 -o $@ $(QUIET)

$(PAPER)/6-inband.png: $(PAPER)/inband.h5
	@$(QWIP) plot $< -o $@ $(QUIET)
