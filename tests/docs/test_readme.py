import re

import pytest

from support import ROOT, python


def test_the_example_runs_and_gives_the_reference_values(tmp_path):
    code = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.DOTALL)[1]
    assert len([line for line in code.splitlines() if line]) <= 10
    assert list(map(float, python(code, cwd=tmp_path).split())) == pytest.approx(
        [3.522020183, 0.20682873], rel=2e-4
    )
    assert (tmp_path / "pulse.png").exists()


def test_links_between_the_pages_lead_somewhere():
    for page in ROOT / "README.md", *(ROOT / "docs").rglob("*.md"):
        for target in re.findall(r"\]\((?!http)([\w./-]+)[)#]", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page}: {target}"
