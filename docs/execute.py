"""Runs the tutorials in a folder, and writes their real output and figures into them.

A page stays plain Markdown. Its `python` blocks run in order, each `text` block that follows one
gets what that printed, and figure n is saved as figures/PAGE-n.png.
"""

import contextlib
import io
import itertools
import re
import shutil
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt

_BLOCK = re.compile(r"(```python\n(.*?)```\n)(\n```text\n.*?```\n)?", re.DOTALL)


def execute(page: Path) -> None:
    """Rewrite one page."""
    names, numbers = {"__name__": "__main__"}, itertools.count(1)

    def run(block: re.Match[str]) -> str:
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(compile(block[2], str(page), "exec"), names)
        for figure in map(plt.figure, plt.get_fignums()):
            figure.savefig(
                page.parent / "figures" / f"{page.stem}-{next(numbers)}.png",
                dpi=90,
                bbox_inches="tight",
            )
        plt.close("all")
        return block[1] + (f"\n```text\n{printed.getvalue()}```\n" if printed.getvalue() else "")

    with TemporaryDirectory() as folder, contextlib.chdir(folder):
        for mesh in page.parent.glob("*.msh"):
            shutil.copy(mesh, folder)
        page.write_text(_BLOCK.sub(run, page.read_text("utf-8")), "utf-8")


if __name__ == "__main__":
    plt.switch_backend("agg")
    for page in sorted(Path(sys.argv[1]).absolute().glob(f"{''.join(sys.argv[2:])}*.md")):
        start = time.perf_counter()
        execute(page)
        print(f"{page.name}: {time.perf_counter() - start:.0f} s", flush=True)
