"""Single cells as people write them."""

import pytest

from bikeshare_env.data.files.cells import number_of, text_of

NUMBERS = {
    "1.500,0": 1500,
    "1,500.0": 1500,
    "-1.234.567,5": -1234567.5,
    "1 500,25": 1500.25,
    "1,5": 1.5,
    "1.500": 1.5,
    "1.5,2": None,
    "1,2,3": None,
}


@pytest.mark.parametrize("cell", NUMBERS)
def test_the_last_of_two_marks_is_the_decimal_one(cell):
    assert number_of(cell) == NUMBERS[cell]


@pytest.mark.parametrize("cell", ["King's Cross", "a  b", "NULL", "N/A", "007", "a\x7fb", "x'"])
def test_a_tidy_cell_reads_as_it_would_with_spaces_around_it(cell):
    assert text_of(cell) == text_of(f" {cell} ")
