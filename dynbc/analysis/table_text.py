"""The columns of a convergence table, rounded and set as plain text, HTML or LaTeX."""

import html
import math
from collections.abc import Mapping
from typing import TypeAlias

import numpy as np

from dynbc.drawing.labels import NORM_SYMBOLS, PARAMETER_SYMBOLS

Columns: TypeAlias = Mapping[str, np.ndarray]
"""Columns by their names: "h", "dt", "unknowns", errors such as "L2 bulk", and "L2 bulk order"."""

_RUN_FORMATS = {"h": ".4g", "dt": ".4g", "unknowns": "d"}
_ERROR_FORMAT = ".3e"
_ORDER_FORMAT = ".2f"


def as_plain_text(columns: Columns) -> str:
    """The table with its columns aligned on the right."""
    rows = _text_rows(columns)
    widths = [max(len(cell) for cell in column) for column in zip(*rows, strict=True)]
    lines = []
    for row in rows:
        cells = [cell.rjust(width) for cell, width in zip(row, widths, strict=True)]
        lines.append("  ".join(cells).rstrip())
    return "\n".join(lines)


def as_html(columns: Columns) -> str:
    """The table as an HTML element."""
    headings, *body = _text_rows(columns)
    rows = [_html_row(headings, "th")] + [_html_row(row, "td") for row in body]
    return f"<table>{''.join(rows)}</table>"


def as_latex(columns: Columns) -> str:
    """The table as a `tabular` that needs no package."""
    headings, *body = _text_rows(columns)
    alignment = "r" * len(headings)
    lines = [
        r"\begin{tabular}{" + alignment + "}",
        r"\hline",
        _latex_row([_latex_heading(heading) for heading in headings]),
        r"\hline",
        *(_latex_row(row) for row in body),
        r"\hline",
        r"\end{tabular}",
    ]
    return "\n".join(lines) + "\n"


def _text_rows(columns: Columns) -> list[list[str]]:
    """The headings, and then the rounded numbers of each run. NaN is left blank."""
    text_columns = []
    for name, values in columns.items():
        if name.endswith(" order"):
            heading = "order"
            number_format = _ORDER_FORMAT
        else:
            heading = name
            number_format = _RUN_FORMATS.get(name, _ERROR_FORMAT)
        cells = ["" if math.isnan(value) else format(value, number_format) for value in values]
        text_columns.append([heading, *cells])
    return [list(row) for row in zip(*text_columns, strict=True)]


def _html_row(cells: list[str], tag: str) -> str:
    elements = [f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells]
    return f"<tr>{''.join(elements)}</tr>"


def _latex_row(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"


def _latex_heading(heading: str) -> str:
    """A heading with symbols for the words that have one: "L2 bulk" becomes "$L^2$ bulk"."""
    symbols = PARAMETER_SYMBOLS | NORM_SYMBOLS
    words = [f"${symbols[word]}$" if word in symbols else word for word in heading.split()]
    return " ".join(words)
