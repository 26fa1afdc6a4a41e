PYTHON ?= python3
VENV ?= .venv
EXTRA ?= dev
TESTS ?= -n 2
export PATH := $(abspath $(VENV))/bin:$(PATH)

# Where there is no C compiler, one is fetched as a Python package.
ifeq ($(shell command -v $(firstword $(CC))),)
COMPILER := ziglang
export CC := $(abspath $(VENV))/bin/python -I -m ziglang cc
export LDSHARED := $(CC) -shared
endif

# The newest Python on PATH or under pyenv that runs, is supported, and is not the default one.
OTHER_PYTHON ?= $(shell own=$$($(PYTHON) -c 'import sys; print(sys.version_info[1])'); \
	for minor in $$(seq 20 -1 11 | grep -vx "$$own"); do \
		for one in python3.$$minor "$$(pyenv root 2>/dev/null)"/versions/*/bin/python3.$$minor; do \
			"$$one" -c 'import venv' 2>/dev/null && command -v "$$one" && exit; \
		done; \
	done)

.PHONY: demo test test-oldest test-python lint bench quality ablation train docs clean
.DELETE_ON_ERROR:

demo: $(VENV)/plot
	mkdir -p .demo
	suklsynth nshot=24 modes=2 dx=15 dip=8 diffractions=3 statics=0.002 ambient=0.2 > .demo/shots.su
	suklfilter < .demo/shots.su report=.demo/report.txt > .demo/clean.su
	head -n 7 .demo/report.txt
	suklplot < .demo/shots.su title=suklsynth out=.demo/demo.png
	suklplot survey=.demo/report.txt title=suklsynth out=.demo/survey.png
	suklplot < .demo/shots.su offset=200 title=suklsynth out=.demo/section.png
	@echo "The pictures are .demo/demo.png, of one shot, and .demo/survey.png and .demo/section.png, of all"

test: $(VENV)/$(EXTRA)
	python -m pytest -q $(TESTS)

# Every lower bound in setup.cfg that the tests need, as an exact version.
test-oldest:
	$(MAKE) test VENV=.venv-oldest EXTRA=test \
		PINS="$$(sed -nE '/ (mypy|ruff|torch)/d; s/^ +([a-z-]+)>=([0-9.]+).*/\1==\2/p' setup.cfg | xargs)"

test-python:
	$(if $(OTHER_PYTHON),$(MAKE) test VENV=.venv-$(notdir $(OTHER_PYTHON)) EXTRA=test PYTHON=$(OTHER_PYTHON), \
		@echo "No other Python from 3.11 on was found; name one with OTHER_PYTHON=PATH"; false)

lint: $(VENV)/dev
	ruff check .
	ruff format --check .
	mypy

# REVISION names an earlier one to compare with.
bench: $(VENV)/test
	@python tests/benchmark.py $(REVISION)

# SUGROLL_FIELD names the folder of real records.
quality: $(VENV)/test
	@python tests/quality.py

ablation: $(VENV)/test
	@python tests/ablation.py

# TRAIN gives other options than those of the shipped weights, such as --seed 2 --out other.npz.
# The two variables keep glibc from handing each step's memory back to the system, which costs a tenth of the time.
train: $(VENV)/train
	MALLOC_TOP_PAD_=200000000 MALLOC_MMAP_THRESHOLD_=30000000 python -m sugroll.training $(TRAIN)

docs: demo
	python -m sugroll.programs.cli.selfdoc > docs/programs.md
	python docs/figure.py docs/steps.png
	cp .demo/demo.png docs/demo.png
	cp .demo/survey.png docs/survey.png
	cp .demo/section.png docs/section.png

clean:
	rm -rf $(VENV) .venv-* .demo build *.egg-info sugroll/native/*.so

# One stamp for each extra that has been installed.
$(VENV)/plot $(VENV)/test $(VENV)/dev $(VENV)/train: setup.cfg setup.py pyproject.toml $(wildcard bin/*)
	test -x $(VENV)/bin/pip || $(PYTHON) -m venv $(VENV)
	$(if $(COMPILER),$(VENV)/bin/pip install -q $(COMPILER))
	$(VENV)/bin/pip install -q -e '.[$(@F)]' $(PINS)
	touch $@
