PYTHON ?= python3
VENV ?= .venv
export PATH := $(abspath $(VENV))/bin:$(PATH)

# Where there is no C compiler, one is fetched as a Python package.
ifeq ($(shell command -v $(firstword $(CC))),)
COMPILER := ziglang
export CC := $(abspath $(VENV))/bin/python -I -m ziglang cc
export LDSHARED := $(CC) -shared
endif

.PHONY: demo test lint bench docs clean
.DELETE_ON_ERROR:

demo: $(VENV)/plot
	mkdir -p .demo
	suklsynth nshot=6 modes=2 dx=15 > .demo/shots.su
	suklfilter < .demo/shots.su report=.demo/report.txt > .demo/clean.su
	cat .demo/report.txt
	suklplot < .demo/shots.su title=suklsynth out=.demo/demo.png
	@echo "The picture is .demo/demo.png"

test: $(VENV)/dev
	python -m pytest -q -n 2

lint: $(VENV)/dev
	ruff check .
	ruff format --check .
	mypy

bench: $(VENV)/plot
	python tests/benchmark.py

docs: demo
	python -m sugroll.cli.selfdoc > docs/programs.md
	cp .demo/demo.png docs/demo.png

clean:
	rm -rf $(VENV) .demo build *.egg-info sugroll/methods/native/*.so

# One stamp for each extra that has been installed.
$(VENV)/plot $(VENV)/dev: setup.cfg pyproject.toml $(wildcard bin/*)
	test -x $(VENV)/bin/pip || $(PYTHON) -m venv $(VENV)
	$(if $(COMPILER),$(VENV)/bin/pip install -q $(COMPILER))
	$(VENV)/bin/pip install -q -e '.[$(@F)]'
	touch $@
