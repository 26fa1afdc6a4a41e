"""One module for each program. Each declares `PROGRAM`, and imports the numerical code only when it runs."""

NAMES = ("suklfilter", "sukloptimize", "sucoherence", "sukltransform", "suklplot", "suklread", "suklwrite", "suklsynth")
