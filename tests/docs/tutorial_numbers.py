"""What the tutorials print, against theory and against the pages in the repository.

The normal suite does not collect this file. `make docs` first runs a copy of the tutorials, and
then these tests.
"""

import re
from typing import NamedTuple

import numpy as np
import pytest

from printed_output import differing_lines
from support import ROOT

KEPT = ROOT / "docs" / "tutorials"
FRESH = ROOT / "build" / "docs" / "tutorials"


class KnownNumber(NamedTuple):
    page: str
    pattern: str
    """A regular expression whose first group is the printed number."""
    expected: float
    relative_tolerance: float


KNOWN_NUMBERS = [
    # From NGSolve at order 6.
    KnownNumber("1-first-wave", r"t = 1.0: .* norm of u (\S+)", 0.20682873, 2e-4),
    KnownNumber("2-four-models", r"advective +from \S+ to ([\d.]+)", 2.11870208, 5e-4),
    # The order of quadratic elements in L².
    KnownNumber("3-own-condition", r"order with degree 2: (\S+)", 3, 0.05),
    # The work of a plane wave: the wall's height times ∫ ġ² dt.
    KnownNumber("4-own-mesh", r"work by t = 1 +(\S+)", 2.5 * 5 * np.pi**2 / 8, 2e-3),
    # The order of the trapezoidal rule.
    KnownNumber("5-choosing", r"order in time (\S+)", 2, 0.02),
    # The exact frequency of the ball's lowest mode.
    KnownNumber("6-three-dimensions", r"computed (\S+)", 1.126177367514, 1e-4),
]
PAGES = [number.page for number in KNOWN_NUMBERS]


def printed(folder, page):
    """All the blocks of output on a page."""
    text = (folder / f"{page}.md").read_text("utf-8")
    return "".join(re.findall(r"```text\n(.*?)```", text, re.DOTALL))


@pytest.mark.parametrize("number", KNOWN_NUMBERS, ids=PAGES)
@pytest.mark.parametrize("folder", [FRESH, KEPT], ids=["fresh", "kept"])
def test_number(folder, number):
    match = re.search(number.pattern, printed(folder, number.page))
    assert float(match[1]) == pytest.approx(number.expected, rel=number.relative_tolerance)


@pytest.mark.parametrize("page", PAGES)
def test_the_repository_shows_todays_output(page):
    assert differing_lines(printed(KEPT, page), printed(FRESH, page)) == [], "run make tutorials"
