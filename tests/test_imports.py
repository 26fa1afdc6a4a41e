"""The package's layout: imports run one way, also inside functions and under TYPE_CHECKING."""

import ast
import graphlib
from importlib.util import resolve_name

import pytest
from support import ROOT

PATHS = {".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in (ROOT / "sugroll").rglob("*.py")}
MODULES = {name.removesuffix(".__init__"): path for name, path in PATHS.items()}
# In each package, a part may import only from the rows below its own.
LAYERS = {
    "sugroll": [
        *("programs training", "plots api along_line engine", "interpolation remarks", "pipeline formats"),
        *("separation classic synthesis", "finder", "geometry", "signal", "native eigenbasis", "gather region"),
        "errors",
    ],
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


@pytest.mark.parametrize("package", ["engine", "formats"])
def test_the_engine_and_the_formats_know_nothing_of_the_numerical_code(package):
    used = {other.split(".")[1] for one in MODULES if f".{package}." in one for other in GRAPH[one] - {"sugroll"}}
    assert "gather" in used and used <= {package, "formats", "eigenbasis", "gather", "region", "errors"}
