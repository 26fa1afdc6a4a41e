"""One module for each program. Each declares `PROGRAM`.

They import NumPy and the numerical code inside their functions, so that --help and a wrong parameter answer at once.
"""

NAMES = ("suklfilter", "sukloptimize", "sucoherence", "sukltransform", "suklplot", "suklread", "suklwrite", "suklsynth")
