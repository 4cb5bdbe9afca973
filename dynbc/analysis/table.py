"""The result of a convergence study."""

import html
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from dynbc.errors import InputError, UnknownNameError, listing
from dynbc.files import csv_text, write_text
from dynbc.typing import PathName

_SIZES = ("h", "dt", "unknowns")
_LATEX = {"h": "$h$", "dt": r"$\tau$", "L2": "$L^2$", "H1": "$H^1$", "H-1/2": "$H^{-1/2}$"}


class Table:
    """Errors with one row for each run. `table["L2 bulk"]` and `table["h"]` are its columns."""

    def __init__(self, rows: Iterable[Mapping[str, float]]) -> None:
        rows = list(rows)
        self._columns = {name: np.array([row[name] for row in rows]) for name in rows[0]}

    @property
    def errors(self) -> list[str]:
        """The names of the columns that hold errors."""
        return [name for name in self._columns if name not in _SIZES]

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self._columns:
            raise UnknownNameError(
                f"There is no column {name!r}; there are: {listing(self._columns)}."
            )
        return self._columns[name].copy()

    def lines(self, over: str | None = None) -> list[np.ndarray]:
        """The rows of each sequence along which `over` is refined: "h" if h varies, else "dt"."""
        h, dt = self["h"], self["dt"]
        if len(np.unique(self[self._over(over)])) == len(np.unique(h)) == len(h):
            return [np.arange(len(h))]
        fixed = dt if self._over(over) == "h" else h
        return [np.flatnonzero(fixed == value) for value in np.unique(fixed)[::-1]]

    def orders(self, error: str | None = None, over: str | None = None) -> np.ndarray:
        """For each row, the order between it and the coarser one in its line; NaN for the first."""
        errors, sizes = self[error or self.errors[0]], self[self._over(over)]
        orders = np.full(len(errors), np.nan)
        with np.errstate(all="ignore"):
            for rows in self.lines(over):
                orders[rows[1:]] = np.diff(np.log(errors[rows])) / np.diff(np.log(sizes[rows]))
        return orders

    def order(self, error: str | None = None, over: str | None = None) -> float:
        """The order between the two finest runs; by default, of the first error."""
        if len(self.lines(over)[-1]) < 2:
            raise InputError(f"An order needs at least two values of {self._over(over)}.")
        return float(self.orders(error, over)[-1])

    def plot(self, ax: Any = None, **options: Any) -> Any:
        """Draw errors on log–log axes and return the lines; see `dynbc.plots.plot_convergence`."""
        from dynbc.plots import plot_convergence

        return plot_convergence(self, ax, **options)

    def to_csv(self, path: PathName, over: str | None = None) -> None:
        """Write all columns and their orders in full precision."""
        columns = self._with_orders(over)
        rows = zip(*(values.tolist() for values in columns.values()), strict=True)
        write_text(
            path, csv_text(columns, ([("" if math.isnan(x) else x) for x in row] for row in rows))
        )

    def to_latex(self, path: PathName | None = None, over: str | None = None) -> str:
        """The table as a `tabular` that needs no package. It is also written if there is a path."""
        header, *rows = self._cells(over)
        header = [" ".join(_LATEX.get(word, word) for word in name.split()) for name in header]
        head, *body = (" & ".join(row) + r" \\" for row in (header, *rows))
        text = "\n".join(
            [
                rf"\begin{{tabular}}{{{'r' * len(header)}}}",
                r"\hline",
                head,
                r"\hline",
                *body,
                r"\hline",
                r"\end{tabular}",
                "",
            ]
        )
        if path is not None:
            write_text(path, text)
        return text

    def __repr__(self) -> str:
        cells = self._cells(None)
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        return "\n".join("  ".join(map(str.rjust, row, widths)).rstrip() for row in cells)

    def _repr_html_(self) -> str:
        header, *rows = ([html.escape(cell) for cell in row] for row in self._cells(None))
        body = "".join(f"<tr><td>{'</td><td>'.join(row)}</td></tr>" for row in rows)
        return f"<table><tr><th>{'</th><th>'.join(header)}</th></tr>{body}</table>"

    def _over(self, over: str | None) -> str:
        if over not in (None, "h", "dt"):
            raise InputError(f'over must be "h" or "dt", not {over!r}.')
        return over or ("h" if np.ptp(self["h"]) else "dt")

    def _with_orders(self, over: str | None) -> dict[str, np.ndarray]:
        columns, rows = {name: self[name] for name in _SIZES}, np.concatenate(self.lines(over))
        for name in self.errors:
            columns |= {name: self[name], f"{name} order": self.orders(name, over)}
        return {name: values[rows] for name, values in columns.items()}

    def _cells(self, over: str | None) -> list[list[str]]:
        columns = []
        for name, values in self._with_orders(over).items():
            is_order = name.endswith(" order")
            style = (
                ".2f" if is_order else {"h": ".4g", "dt": ".4g", "unknowns": "d"}.get(name, ".3e")
            )
            texts = ["" if math.isnan(x) else format(x, style) for x in values]
            columns.append(["order" if is_order else name, *texts])
        return [list(row) for row in zip(*columns, strict=True)]
