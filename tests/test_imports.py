"""The package's layout: imports run one way, also inside functions and under TYPE_CHECKING."""

import ast
import graphlib
from collections import Counter
from importlib.util import resolve_name

import pytest
from support import ROOT

PATHS = {".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in (ROOT / "sugroll").rglob("*.py")}
MODULES = {name.removesuffix(".__init__"): path for name, path in PATHS.items()}
# In each package, a part may import only from the rows below its own.
LAYERS = {
    "sugroll": [
        *("cli", "stream", "plots api along_line", "interpolation remarks", "methods formats", "eigenbasis"),
        *("gather region", "errors"),
    ],
    "sugroll.stream": ["tasks", "engine"],
    "sugroll.formats": ["convert segments", "detect", "waveforms", "segy seg2 rsf", "su", "side outputs", "common"],
}


def imported(module):
    package = module if MODULES[module].stem == "__init__" else module.rpartition(".")[0]
    for node in ast.walk(ast.parse(MODULES[module].read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), package)
            yield from (name if (name := f"{base}.{alias.name}") in MODULES else base for alias in node.names)


GRAPH = {module: set(imported(module)) & set(MODULES) for module in MODULES}


def test_there_is_no_cycle():
    assert len(list(graphlib.TopologicalSorter(GRAPH).static_order())) == len(MODULES)


@pytest.mark.parametrize("package", LAYERS)
def test_imports_run_down_the_layers(package):
    depth = {part: row for row, parts in enumerate(LAYERS[package]) for part in parts.split()}
    part = {name: name.removeprefix(f"{package}.").split(".")[0] for name in MODULES if name.startswith(f"{package}.")}
    assert set(part.values()) == set(depth)
    across = [(one, other) for one in part for other in GRAPH[one] if part.get(other, part[one]) != part[one]]
    assert across and [(one, other) for one, other in across if depth[part[one]] >= depth[part[other]]] == []


def test_the_engine_knows_nothing_of_the_methods():
    used = {other.split(".")[1] for one in MODULES if ".engine." in one for other in GRAPH[one] - {"sugroll"}}
    assert used == {"stream", "formats", "gather", "errors"}


def test_each_module_of_the_formats_and_the_stream_has_its_own_name():
    """But for each format's reader and writer."""
    names = Counter(module.rpartition(".")[2] for module in MODULES)
    own = {
        module.rpartition(".")[2] for module in MODULES if module.startswith(("sugroll.formats.", "sugroll.stream."))
    }
    assert {name for name in own if names[name] > 1} == {"reader", "writer"}
