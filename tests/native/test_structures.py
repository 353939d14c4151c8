"""Python cannot hand a kernel what a field was not declared to hold."""

import ctypes
import weakref

import numpy as np
import pytest

from obct.native import structures
from obct.native.structures import Int16, Int64, Structure, UInt8, atomic, inline, pointer_to


class Part(Structure):
    values = pointer_to(Int16)


class Whole(Structure):
    small = UInt8
    shared = atomic(Int64)
    values = pointer_to(Int16)
    parts = pointer_to(Part)
    own = inline(Part)


@pytest.mark.parametrize(
    ("name", "value"), [("small", 256), ("small", -1), ("shared", 2**63), ("small", np.int64(300))]
)
def test_a_number_that_does_not_fit_is_refused(name, value):
    whole = Whole(small=255, shared=2**63 - 1)
    with pytest.raises(OverflowError, match=name):
        setattr(whole, name, value)
    assert (whole.small, whole.shared) == (255, 2**63 - 1)


@pytest.mark.parametrize(
    "array",
    [
        *(np.zeros(4, kind) for kind in (np.uint16, np.int32, np.float16)),
        np.zeros(4, np.dtype(np.int16).newbyteorder()),
        np.zeros(4, np.int16)[::2],
        np.zeros((2, 2), np.int16).T,
        (ctypes.c_uint16 * 4)(),
        Part(),
    ],
)
def test_an_array_of_another_type_or_layout_is_refused(array):
    with pytest.raises(TypeError, match="Expected"):
        Whole(values=array)


def test_a_pointer_to_structures_takes_one_or_many_of_its_own_class():
    assert Whole(parts=(Part * 3)()).parts.n_bytes == 3 * Whole(parts=Part()).parts.n_bytes
    with pytest.raises(TypeError, match="Expected Part"):
        Whole(parts=Whole())


def test_a_misspelt_field_is_refused():
    with pytest.raises(AttributeError, match="smal"):
        Whole().smal = 1


def test_a_structure_keeps_its_arrays_alive_or_refuses_them():
    array = np.zeros(4, np.int16)
    whole, reference = Whole(values=array), weakref.ref(array)
    with pytest.raises(AttributeError, match="values"):
        whole.own.values = array  # `own` is a new Python object each time, which can keep nothing
    del array
    assert reference().ctypes.data == whole.values.address


def test_python_reads_a_placed_array_by_its_declared_type():
    block = np.full(8, 255, np.uint8)
    assert Whole(values=block[2:].view(np.int16)).values.within(block, 3).tolist() == [-1] * 3


def test_narrowing_never_wraps():
    assert structures.narrowed(np.array([0, 255]), UInt8).dtype == np.uint8
    for values in ([0, 256], [-1, 3]):
        with pytest.raises(OverflowError):
            structures.narrowed(np.array(values), UInt8)
