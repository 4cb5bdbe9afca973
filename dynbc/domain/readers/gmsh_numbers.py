"""Reading the numbers in a section of a Gmsh file one after another, from text or from binary.

Gmsh's formats have three types of number: `int`, `double`, and `size_t` for counts and labels.
"""

import warnings
from abc import ABC, abstractmethod

import numpy as np

from dynbc.errors import MeshError

# The types in a binary file. That of `size_t` is given in the file's header.
_INT = "<i4"
_DOUBLE = "<f8"


class NumberReader(ABC):
    """A position in a section. Each method reads the next numbers, and moves on past them."""

    def __init__(self, data: np.ndarray) -> None:
        self._data = data
        self._position = 0

    @abstractmethod
    def reals(self, count: int) -> np.ndarray:
        """Read so many of the type `double`."""

    @abstractmethod
    def integers(self, count: int) -> np.ndarray:
        """Read so many of the type `int`."""

    @abstractmethod
    def sizes(self, count: int) -> np.ndarray:
        """Read so many of the type `size_t`."""

    @abstractmethod
    def labelled_rows(self, count: int, width: int) -> tuple[np.ndarray, np.ndarray]:
        """Read rows of one `int` and `width` reals, and return the integers and the reals."""

    @abstractmethod
    def remaining_integers(self) -> np.ndarray:
        """Read the rest of the section as numbers of the type `int`."""

    @abstractmethod
    def _is_at_end(self) -> bool:
        """Whether no number is left."""

    def integer(self) -> int:
        """Read one `int`."""
        return int(self.integers(1)[0])

    def size(self) -> int:
        """Read one `size_t`."""
        return int(self.sizes(1)[0])

    def integer_list(self) -> np.ndarray:
        """Read a count, and then so many of the type `int`."""
        return self.integers(self.size())

    def check_at_end(self) -> None:
        """Raise if any number is left."""
        if not self._is_at_end():
            raise MeshError("A section holds more than it announces: the file is damaged.")

    def _take(self, length: int) -> np.ndarray:
        """Read so many entries of the data."""
        end = self._position + length
        if length < 0 or end > len(self._data):
            raise MeshError("A section holds less than it announces: the file is damaged.")
        entries = self._data[self._position : end]
        self._position = end
        return entries


class TextReader(NumberReader):
    """A section of a text file. Its data are all its numbers, parsed at once as floats."""

    def __init__(self, body: bytes) -> None:
        with warnings.catch_warnings(action="error"):  # older NumPy only warns of bad text
            super().__init__(np.fromstring(body, sep=" "))

    def reals(self, count: int) -> np.ndarray:
        return self._take(count)

    def integers(self, count: int) -> np.ndarray:
        return self._take(count).astype(np.int64)

    def sizes(self, count: int) -> np.ndarray:
        return self.integers(count)

    def labelled_rows(self, count: int, width: int) -> tuple[np.ndarray, np.ndarray]:
        rows = self._take(count * (1 + width)).reshape(count, 1 + width)
        return rows[:, 0].astype(np.int64), rows[:, 1:]

    def remaining_integers(self) -> np.ndarray:
        return self.integers(len(self._data) - self._position)

    def _is_at_end(self) -> bool:
        return self._position == len(self._data)


class BinaryReader(NumberReader):
    """A section of a little-endian binary file. Its data are its bytes."""

    def __init__(self, body: bytes, bytes_per_size: int) -> None:
        super().__init__(np.frombuffer(body, np.uint8))
        self._size_type = f"<u{bytes_per_size}"

    def reals(self, count: int) -> np.ndarray:
        return self._take_as(_DOUBLE, count)

    def integers(self, count: int) -> np.ndarray:
        return self._take_as(_INT, count).astype(np.int64)

    def sizes(self, count: int) -> np.ndarray:
        return self._take_as(self._size_type, count).astype(np.int64)

    def labelled_rows(self, count: int, width: int) -> tuple[np.ndarray, np.ndarray]:
        row_type = np.dtype([("label", _INT), ("reals", _DOUBLE, (width,))])
        rows = self._take_as(row_type, count)
        return rows["label"].astype(np.int64), rows["reals"]

    def remaining_integers(self) -> np.ndarray:
        n_bytes = len(self._data) - self._position
        return self.integers(n_bytes // np.dtype(_INT).itemsize)

    def _is_at_end(self) -> bool:
        rest = self._data[self._position :].tobytes()
        return not rest.strip()  # a line end follows the numbers

    def _take_as(self, dtype: str | np.dtype, count: int) -> np.ndarray:
        return self._take(count * np.dtype(dtype).itemsize).view(dtype)
