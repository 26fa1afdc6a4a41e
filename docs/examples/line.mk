# Picks, filtered shots and a picture for every file in raw/. Run: make -j4 -f line.mk
# Edit a file in picks/ and run it again: only that file's results are redone.
FILTER ?= strength=1
NAMES := $(patsubst raw/%.su,%,$(wildcard raw/*.su))

# make spreads the files over the cores, so each program takes one (jobs=1).
.DELETE_ON_ERROR:
.SECONDARY:
.PHONY: all
all: $(NAMES:%=clean/%.su) $(NAMES:%=pictures/%.png)

picks/%.txt: raw/%.su | picks
	sukloptimize < $< jobs=1 picks=$@ > /dev/null

# A redirection is not atomic, so the output gets its name only when it is whole.
clean/%.su: raw/%.su picks/%.txt | clean reports
	suklfilter < $< jobs=1 picks=picks/$*.txt report=reports/$*.txt $(FILTER) > $@.tmp
	mv $@.tmp $@

pictures/%.png: raw/%.su picks/%.txt | pictures
	suklplot < $< jobs=1 picks=picks/$*.txt title=$* out=$@ $(FILTER)

picks clean reports pictures:
	mkdir -p $@
