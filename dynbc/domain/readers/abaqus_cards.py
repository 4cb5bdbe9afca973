"""The syntax of an Abaqus input file, which is a sequence of cards.

A card is a keyword line with options, and the data lines that follow it:

    ** A comment
    *Element, type=CPS3, elset=air
    1, 10, 20, 30
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from dynbc.domain.readers.text import normalise_text
from dynbc.errors import MeshError, MissingFileError

# A keyword line that ends with a comma, where the next line starts with `option=`.
_CONTINUED_KEYWORD_LINE = re.compile(r"(?m)^(\*[^*].*,)[ \t]*\n(?=[A-Za-z ]+=)")
# The text between two commas, where commas within quotes do not count.
_ITEM_WITH_QUOTES = re.compile(r'(?:"[^"]*"|[^,])+')
# With these keywords, the option INPUT names a file whose lines come next.
_KEYWORDS_WITH_INPUT = ("INCLUDE", "NODE", "ELEMENT")
# Files that are nested more deeply are taken to include each other.
_MAX_INCLUDE_DEPTH = 5


class Card(NamedTuple):
    """A keyword line and its data lines."""

    keyword: str
    """In capitals, without the star and without spaces: `*End Part` is "ENDPART"."""
    options: dict[str, str]
    """The keys are in capitals. An option without a value has ""."""
    rows: list[list[str]]
    """The items on each data line."""

    def all_items(self) -> list[str]:
        """The items of all data lines in one list."""
        return [item for row in self.rows for item in row]


def read_cards(content: bytes, folder: Path) -> list[Card]:
    """The cards of a file in UTF-8, with those of the files that it includes from `folder`."""
    cards = []
    for line in _lines(content, folder, depth=0):
        if line.startswith("*"):
            keyword, options = _parse_keyword_line(line)
            cards.append(Card(keyword, options, rows=[]))
        elif cards:
            cards[-1].rows.append(_split_items(line))
    return cards


def _lines(content: bytes, folder: Path, depth: int) -> Iterator[str]:
    """The keyword and data lines, with continued lines joined and included files in place."""
    text = _CONTINUED_KEYWORD_LINE.sub(r"\1", content.decode())
    for line in map(str.strip, text.split("\n")):
        if not line or line.startswith("**"):
            continue
        if not line.startswith("*"):
            yield line
            continue
        keyword, options = _parse_keyword_line(line)
        if keyword != "INCLUDE":
            yield line
        if keyword in _KEYWORDS_WITH_INPUT and "INPUT" in options:
            included = _read_included(folder / options["INPUT"], depth)
            yield from _lines(included, folder, depth + 1)


def _read_included(file: Path, depth: int) -> bytes:
    if not file.is_file():
        raise MissingFileError(f"It includes {file}, which does not exist.")
    if depth > _MAX_INCLUDE_DEPTH:
        raise MeshError(f"Its *Include lines go round in a circle at {file}.")
    return normalise_text(file.read_bytes())


def _parse_keyword_line(line: str) -> tuple[str, dict[str, str]]:
    """The keyword and the options, as a `Card` holds them."""
    starred_keyword, *settings = _split_items(line)
    keyword = starred_keyword[1:].upper().replace(" ", "")
    options = {}
    for setting in settings:
        key, _, value = setting.partition("=")
        options[key.strip().upper()] = value.strip().strip('"')
    return keyword, options


def _split_items(line: str) -> list[str]:
    """The items between the commas, without spaces and quotes. Empty ones are left out."""
    pieces = _ITEM_WITH_QUOTES.findall(line) if '"' in line else line.split(",")
    items = [piece.strip().strip('"') for piece in pieces]
    return [item for item in items if item]
