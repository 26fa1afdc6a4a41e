"""SEG-Y's sample format codes, as data."""

IBM, INTEGER, IEEE = 1, 2, 5
TYPES = {IBM: "u4", INTEGER: "i4", 3: "i2", IEEE: "f4", 6: "f8", 7: "i3", 8: "i1", 9: "i8"}
TYPES |= {10: "u4", 11: "u2", 12: "u8", 15: "u3", 16: "u1"}
"""The kind and width of each code's words, as NumPy would name them."""

USUAL_CODES = {
    8: "format=8",
    3: "format=3",
    7: "format=7",
    IEEE: "format=5 (IEEE), 1 (IBM) or 2 (integers)",
    6: "format=6",
}
"""A code of each width, the narrowest first, and what to try for samples of that width."""
