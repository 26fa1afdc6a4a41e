"""The kernels' declarations: they agree with the C source, and no array of another type gets past them."""

import importlib
import re

import numpy as np
import pytest

from sugroll import native
from sugroll.native.binding import SCALARS, Kernel
from sugroll.native.library import HERE

HEADERS = sorted(HERE.glob("kernels/*.h"))
C_SCALARS = {"idx": {"int"}, "double": {"float"}}
C_ARRAYS = {
    "float": {"float32", "complex64"},
    "double": {"float64", "complex128"},
    "idx": {"int64"},
    "int32_t": {"int32"},
    "uint8_t": {"bool"},
    **{name: {"float32"} for name in ("f8", "Step")},
}


def module_of(header):
    return vars(importlib.import_module(f"{native.__name__}.{header.stem}"))


def declared(header):
    return [value for value in module_of(header).values() if isinstance(value, Kernel)]


@pytest.mark.parametrize("header", HEADERS, ids=lambda path: path.name)
def test_the_declarations_agree_with_the_c_prototypes(header):
    source = re.sub(r"/\*.*?\*/", "", header.read_text(), flags=re.S)
    functions = re.findall(r"^(\w[\w *]*[ *])(\w+)\(([^)]*)\)\s*{", source, re.M)
    exported = {name: (front, listed) for front, name, listed in functions if not re.search("INLINE|static", front)}
    assert exported and sorted(exported) == sorted(kernel.name for kernel in declared(header))
    for kernel in declared(header):
        front, listed = exported[kernel.name]
        assert front.split()[-1] == "void"
        for ours, theirs in zip(kernel.parameters(), listed.split(","), strict=True):
            words, pointer = re.findall(r"\w+", theirs), "*" in theirs
            kind, name = (word for word in words if word not in ("const", "restrict"))
            assert (ours.name, ours.written) == (name, pointer and "const" not in words), kernel.name
            assert ours.type in (C_ARRAYS if pointer else C_SCALARS)[kind], (kernel.name, name)
    for name, value in re.findall(r"(\w+) = (\d+)", " ".join(re.findall(r"enum {[^}]*}", source))):
        assert module_of(header).get(name, int(value)) == int(value), name


def read_only(values):
    return np.frombuffer(values.tobytes(), values.dtype).reshape(values.shape)


def wrong_values(parameter):
    if parameter.type in SCALARS:
        return [None, "1", np.ones(4), *([1.5] if parameter.type == "int" else [])]
    right = np.zeros(4, parameter.type)
    wrong = [None, 0, [0, 1], b"1234", right.astype(object), right.astype(str)]
    if parameter.written:
        return [*wrong, right[::2], read_only(right), np.zeros(4, "f2"), right.astype(right.dtype.newbyteorder())]
    return wrong + {"c": [], "f": [right + 1j]}.get(right.dtype.kind, [right + 0.5])


@pytest.mark.parametrize("kernel", [one for header in HEADERS for one in declared(header)], ids=lambda one: one.name)
def test_every_argument_of_a_wrong_type_is_refused(kernel):
    parameters = kernel.parameters()
    right = [0 if one.type in SCALARS else np.zeros(4, one.type) for one in parameters]
    for at, parameter in enumerate(parameters):
        for wrong in wrong_values(parameter):
            with pytest.raises(TypeError, match=rf"{kernel.name}\b.*( {parameter.name}[,;]|argument {at + 1}:)"):
                kernel(*right[:at], wrong, *right[at + 1 :])
    for arguments in (right[:-1], [*right, 0]):
        with pytest.raises(TypeError, match=f"takes {len(right)} arguments"):
            kernel(*arguments)


@pytest.mark.parametrize("kind", ["f4", "f8", ">f4", "f2", "i2", "u8"])
@pytest.mark.parametrize("form", [np.array, np.asfortranarray, read_only, lambda values: values.repeat(2, 1)[:, ::2]])
def test_arrays_that_are_read_are_converted(kind, form):
    values = np.arange(24).reshape(4, 6)
    given = form(values.astype(kind))
    assert np.array_equal(native.interpolate(given, form((values % 6).astype(kind))), values)


@pytest.mark.parametrize("whole", [int, np.int32])
def test_whole_numbers_serve_where_real_ones_are_declared(whole):
    lag = np.float32([50, 200])
    found = native.moveout_map(lag, whole(8), whole(0), whole(1))
    assert np.array_equal(found, native.moveout_map(lag, 8, 0.0, 1.0))
    assert np.allclose(found[:, -1], np.hypot(7, lag)) and np.allclose(np.diff(found), 1, atol=1e-4)


def test_sizes_that_would_lead_outside_an_array_are_refused():
    cells, real, row = np.ones((3, 2, 8), "c8"), np.ones((3, 2, 8), "f4"), np.ones(3)
    for call in (
        lambda: native.invert_map(np.ones((3, 1)), 8),
        lambda: native.IndexScanner(real[:, 0])(np.zeros((1, 2)), np.ones((1, 2))),
        lambda: native.stack_power(cells[:, 0], 0, row, np.array([2]), 1.4, row, row),
        lambda: native.stack_power(cells[:, 0], 0, row[:2], np.array([3]), 1.4, row, row),
        lambda: native.smooth_across(cells, real, real[:1], np.ones((2, 3, 2, 5)), cells, real),
        lambda: native.fit_fans(np.ones((2, 3, 3)), row, np.ones((1, 3)), 0),
    ):
        with pytest.raises(ValueError, match=r"fit|too few|no slope"):
            call()
