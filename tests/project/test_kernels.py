"""What our decorators add to Numba."""

import sys
from typing import NamedTuple

import numba
import numpy as np
import pytest
from numba.core.errors import TypingError

from bikeshare_env.jit import by_reference, inner_kernel, kernel, notice
from bikeshare_env.jit.records import clearing
from bikeshare_env.jit.stack import stack_array


@by_reference
class Shelf(NamedTuple):
    flag: bool
    values: np.ndarray
    small: np.int8
    pair: tuple
    inner: "Shelf | None"


@inner_kernel
def total(shelf, times=1):
    return (shelf.values[1, 2] + shelf.small + shelf.pair[1] + shelf.flag) * times


@kernel
def totals(shelf):
    shelf.values[1, 2] += 1
    if shelf.inner is not None:
        return total(shelf, 1) + total(times=1000, shelf=shelf.inner), shelf.values
    return total(shelf), shelf.values


@kernel
def misread(shelf):
    return shelf.absent if shelf.flag else 0


def shelf(**changes):
    values = np.arange(12.0).reshape(3, 4)[:, ::-1]
    return Shelf(True, values, np.int8(-3), (1, 0.5), None)._replace(**changes)


@pytest.mark.parametrize("nested", [False, True])
def test_a_tuple_by_reference_reads_as_it_does_in_python(nested):
    ours, pythons = (shelf(inner=shelf(flag=False) if nested else None) for _ in range(2))
    assert totals(ours)[0] == totals.py_func(pythons)[0] == (2504.5 if nested else 4.5)
    assert (ours.values == pythons.values).all()


def test_a_call_leaves_no_reference_to_a_tuples_arrays():
    given = shelf()
    totals(given)
    before = sys.getrefcount(given.values)
    for _ in range(10):
        totals(given)
    after = sys.getrefcount(given.values)
    assert after == before


def test_code_behind_a_field_of_none_is_never_compiled():
    assert misread(shelf(flag=None)) == 0
    with pytest.raises(TypingError, match="absent"):
        misread(shelf(flag=False))


def test_slow_compiling_is_told_once_for_each_purpose(monkeypatch, capsys):
    clock = [0.0]
    monkeypatch.delenv("BIKESHARE_COMPILE_QUIETLY")
    monkeypatch.setattr(notice.time, "monotonic", lambda: clock[0])
    monkeypatch.setattr(notice, "_SIMULATOR", notice._Purpose("the simulator"))
    said = []
    for _ in range(4):
        with notice.compiling("bikeshare_env.sim.dynamics"):
            clock[0] += 0.9
        said.append(capsys.readouterr().err.count("compiling the simulator"))
    assert said == [0, 0, 1, 0]


def extremes(a, b):
    return min(a, b), max(a, b), max(b, a, 0), int(a), int(a > b), min((a, a))


@pytest.mark.parametrize(
    "pair", [(np.int16(-3), np.uint8(200)), (np.float32(-2.5), np.float32("nan")), (7, -0.0)]
)
def test_builtins_of_numbers_give_numbas_own_types_and_values(pair):
    ours, numbas = kernel(extremes), numba.njit(extremes)
    assert repr(ours(*pair)) == repr(numbas(*pair))
    assert ours.overloads[numbas.signatures[0]].signature == numbas.nopython_signatures[0]


PAIR = np.dtype([("flag", "i1"), ("kept", "i2"), ("amount", "f8")])
new_pairs = stack_array(2, PAIR)
clear_pair = clearing(["flag", "amount"])


def cleared_on_the_stack(value):
    one, other = new_pairs(), new_pairs()
    for k in range(len(one)):
        one[k]["flag"] = one[k]["kept"] = one[k]["amount"] = value
        other[k]["amount"] = -value
    clear_pair(one[1])
    return one[0]["flag"], one[1]["flag"], one[1]["kept"], one[1]["amount"], other[1]["amount"]


def test_arrays_on_the_stack_lie_apart_and_only_named_fields_are_cleared():
    assert kernel(cleared_on_the_stack)(5) == cleared_on_the_stack(5) == (5, 0, 5, 0, -5)
