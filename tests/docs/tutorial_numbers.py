"""A number from each tutorial, against theory or a reference. `make docs` runs them first."""

import re

import numpy as np
import pytest

from support import ROOT

NUMBERS = [
    ("1-first-wave", r"t = 1.0: .* norm of u (\S+)", 0.20682873, 2e-4),
    ("2-four-models", r"advective +from \S+ to ([\d.]+)", 2.11870208, 5e-4),
    ("3-own-condition", r"order with degree 2: (\S+)", 3, 0.05),
    ("4-own-mesh", r"work by t = 1 +(\S+)", 2.5 * 5 * np.pi**2 / 8, 2e-3),
    ("5-choosing", r"order in time (\S+)", 2, 0.02),
    ("6-three-dimensions", r"computed (\S+)", 1.126177367514, 1e-4),
]


def printed(folder, page):
    text = (folder / "tutorials" / f"{page}.md").read_text("utf-8")
    return "".join(re.findall(r"```text\n(.*?)```", text, re.DOTALL))


@pytest.mark.parametrize(("page", "pattern", "expected", "tolerance"), NUMBERS)
@pytest.mark.parametrize("folder", ["build/docs", "docs"])
def test_number(folder, page, pattern, expected, tolerance):
    assert float(re.search(pattern, printed(ROOT / folder, page))[1]) == pytest.approx(
        expected, rel=tolerance
    )


@pytest.mark.parametrize("page", [page for page, *_ in NUMBERS])
def test_the_repository_shows_todays_output(page):
    fresh, kept = (
        re.sub(r"[\d ]+", "", printed(ROOT / folder, page)) for folder in ("build/docs", "docs")
    )
    assert kept == fresh, "run make tutorials"
