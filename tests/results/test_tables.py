"""The lines of timeseries.csv, read back."""

from datetime import date

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from cosim.results.tables import StepLines, parse_step_lines


@settings(max_examples=40, derandomize=True, deadline=None)
@given(arrays(float, (24, 2), elements=st.floats() | st.floats(-100, 100)))
def test_commands_come_back_exactly_and_the_rest_to_seven_digits(table):
    text = StepLines(["command_a", "b"], 3600).format(date(2001, 2, 3), table)
    lines = text.splitlines()
    assert lines[5].startswith(b"2001-02-03 05:00:00,")
    back = parse_step_lines(lines)
    assert np.array_equal(back[:, 0], table[:, 0], equal_nan=True)
    assert np.allclose(back[:, 1], table[:, 1], rtol=5.1e-7, atol=1e-22, equal_nan=True)


def test_numbers_are_written_plainly():
    table = np.tile([1.0, 21.123456789, np.nan, 0.1 + 0.2, 0.0], (24, 1))
    text = StepLines(list("abcde"), 3600).format(date(2001, 1, 1), table)
    assert text.startswith(b"2001-01-01 00:00:00,1,21.12346,,0.3,0\n")
