# Picks, filtered shots and a picture for every file in raw/. Run: make -j4 -f line.mk
# Edit a file in picks/ and run it again: only that file's results are redone.
# Other parameters, as in make -f line.mk FILTER='strength=2 fmax=35', or another version redo all but the picks.
FILTER ?= strength=1
NAMES := $(patsubst raw/%.su,%,$(wildcard raw/*.su))
SETTINGS := settings.txt $(patsubst par=%,%,$(filter par=%,$(FILTER)))
export FILTER

# make spreads the files over the cores, so each program takes one (jobs=1).
.DELETE_ON_ERROR:
.SECONDARY:
.PHONY: all always
all: $(NAMES:%=clean/%.su) $(NAMES:%=pictures/%.png)

# The file is replaced only when its text changes, so its age tells make whether the results are out of date.
settings.txt: always
	@suklfilter --version > $@.tmp && printf '%s\n' "$$FILTER" >> $@.tmp
	@if cmp -s $@.tmp $@; then rm $@.tmp; else mv $@.tmp $@; fi

picks/%.txt: raw/%.su | picks
	sukloptimize < $< jobs=1 picks=$@ > /dev/null

# A redirection is not atomic, so the output gets its name only when it is whole.
clean/%.su: raw/%.su picks/%.txt $(SETTINGS) | clean reports
	suklfilter < $< jobs=1 picks=picks/$*.txt report=reports/$*.txt $(FILTER) > $@.tmp
	mv $@.tmp $@

pictures/%.png: raw/%.su picks/%.txt $(SETTINGS) | pictures
	suklplot < $< jobs=1 picks=picks/$*.txt title=$* out=$@ $(FILTER)

picks clean reports pictures:
	mkdir -p $@
