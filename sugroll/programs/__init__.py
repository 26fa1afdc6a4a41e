"""One module for each program. Each declares `PROGRAM`."""

NAMES = ("suklfilter", "sukloptimize", "sucoherence", "sukltransform", "suklplot", "suklread", "suklwrite", "suklsynth")
