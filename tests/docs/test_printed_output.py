"""The comparison with which `make docs` finds stale output in a tutorial."""

import pytest

from printed_output import differing_lines


@pytest.mark.parametrize(
    ("kept", "fresh"),
    [
        ("norm of u 0.20683", "norm of u 0.20683"),
        ("norm of u 0.20683", "norm of u 0.20682"),
        ("order 1.99", "order 2.00"),
        ("lost -0.0000", "lost 0.0000"),
        ("error 4.008e-02", "error 4.009e-02"),
        ("error 1e-03", "error 9e-04"),
        ("Jacobi 243, AMG 9", "Jacobi 250, AMG 10"),
    ],
)
def test_what_round_off_can_change_agrees(kept, fresh):
    assert differing_lines(kept, fresh) == []


@pytest.mark.parametrize(
    ("kept", "fresh"),
    [
        ("norm of u 0.20683", "norm of u 0.20685"),
        ("lost 1.4033", "lost -1.4033"),
        ("error 4.008e-02", "error 4.008e-03"),
        ("error 5e-07", "error 7e-07"),
        ("error 1e-03", "error 1e-09"),
        ("7057 unknowns", "7058 unknowns"),
        ("Jacobi 243", "Jacobi 270"),
        ("AMG 9", "AMG 11"),
        ("Direct 0", "Direct 1"),
        ("norm 0.20683", "norm nan"),
        ("L2 bulk", "L1 bulk"),
        ("same: True", "same: False"),
        ("exact    1.1262", "exact 1.1262"),
    ],
)
def test_a_stale_number_or_text_is_found(kept, fresh):
    assert differing_lines(f"first\n{kept}\nlast", f"first\n{fresh}\nlast") == [(kept, fresh)]


def test_a_missing_line_is_found():
    assert differing_lines("first", "first\nsecond") == [(None, "second")]
    assert differing_lines("first\nsecond", "first") == [("second", None)]
