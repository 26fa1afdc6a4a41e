"""The adaptive method's tuned numbers stay few, and each has a name."""

import ast

from support import ROOT

METHODS = ROOT / "sugroll/methods"
FILES = [METHODS / name for name in ("find.py", "remove.py", "signal/bands.py", "signal/levels.py", "signal/steady.py")]
FILES += [path for folder in ("adaptive", "finding") for path in sorted((METHODS / folder).glob("*.py"))]


def is_arithmetic(value):
    """Halves, small whole numbers and the decibel's factors come from formulas, and tiny ones only keep off a zero."""
    return value in (0, 1, 2, 3, 4, 5, 10, 20, 0.5) or abs(value) <= 1e-9


def numbers(tree):
    return [one for one in ast.walk(tree) if isinstance(one, ast.Constant) and type(one.value) in (int, float)]


def named_and_unnamed(text):
    body = ast.parse(text).body
    named = [one for node in body if isinstance(node, ast.Assign) for one in numbers(node)]
    others = [one for node in body if not isinstance(node, ast.Assign) for one in numbers(node)]
    return named, [one for one in others if not is_arithmetic(one.value)]


def test_the_count_sees_both_kinds():
    named, unnamed = named_and_unnamed("EDGE = (1, 0.7)\ndef f(x):\n    return 0.3 * x / 2 + 1e-30")
    assert [one.value for one in named] == [1, 0.7] and [one.value for one in unnamed] == [0.3]


def test_the_tuned_numbers_are_named_and_few():
    found = {path.name: named_and_unnamed(path.read_text()) for path in FILES}
    assert [(name, one.lineno, one.value) for name, (_, unnamed) in found.items() for one in unnamed] == []
    assert sum(len(named) for named, _ in found.values()) < 120
