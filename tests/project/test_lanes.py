"""Compiled lanes against their Python bodies."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bikeshare_env.jit import lean_kernel
from bikeshare_env.jit.lanes import LANES, load, new_rows, pick, store, transpose, where


@lean_kernel
def mix(values, rows):
    size = rows.shape[1]
    transpose(values, 3, size + 1, rows, 1)
    a, b = load(values, 5), load(rows, 2)
    store(rows, 0, where(a < b, a * b - 2, 1 / a + b) + where(a > 0.25, 0, b))
    store(values, 1, 3 * a)


@lean_kernel
def gather(values, places, rows):
    store(rows, 0, pick(values[:, 1], places))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@given(seed=st.integers(0, 10**6))
def test_lanes_have_the_bits_of_plain_floats(dtype, seed):
    values = np.random.default_rng(seed).normal(size=300).astype(dtype)
    compiled, plain = ((values.copy(), new_rows(18, dtype)) for _ in range(2))
    mix(*compiled)
    getattr(mix, "py_func", mix)(*plain)
    assert [one.tobytes() for one in compiled] == [one.tobytes() for one in plain]
    assert compiled[1][1 + 4, 2] == values[3 + 2 * (compiled[1].shape[1] + 1) + 4]


def test_lanes_are_picked_from_any_places():
    values, rows = np.arange(40, dtype=np.int32).reshape(20, 2), new_rows(1)
    places = np.arange(LANES)[::-1] ** 2 % 20
    gather(values, places, rows)
    assert rows[0].tolist() == (2 * places + 1).tolist()


def test_rows_start_on_cache_lines():
    assert {new_rows(count).ctypes.data % 64 for count in range(1, 20)} == {0}
