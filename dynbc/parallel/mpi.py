"""A team of MPI ranks, which fail together.

Every collective call starts with a roll call. A rank that has raised an error answers it too, so
the others learn of it wherever they are, and none waits for ever. Only arrays and JSON travel.
"""

import atexit
import json
import sys
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

import numpy as np

from dynbc.errors import DynbcError, InputError, InputTypeError, MissingPackageError
from dynbc.parallel.team import Team

_TEAMS: list[tuple[Any, "Ranks"]] = []


@cache
def libraries() -> tuple[Any, Any]:
    """mpi4py's MPI and petsc4py's PETSc, which is given the command line."""
    try:
        import petsc4py
        from mpi4py import MPI
    except ImportError as error:
        raise MissingPackageError(
            f"A distributed run needs mpi4py and petsc4py, but {error}. With an MPI library "
            "installed, run pip install '.[mpi]' in a clone of dynbc. On Debian, the packages "
            "python3-petsc4py and python3-mpi4py serve too; see docs/parallel.md."
        ) from error
    petsc4py.init(sys.argv)
    from petsc4py import PETSc

    if np.dtype(PETSc.ScalarType) != np.float64:
        raise MissingPackageError(
            "A distributed run needs PETSc with real scalars in double precision."
        )
    report = sys.excepthook

    def abort(*exception: Any) -> None:
        report(*exception)
        sys.stdout.flush()
        sys.stderr.flush()
        MPI.COMM_WORLD.Abort(1)

    if MPI.COMM_WORLD.size > 1:
        sys.excepthook = abort
    return MPI, PETSc


def team_of(comm: Any) -> "Ranks":
    """The team of a communicator; for None, of all the ranks."""
    MPI, _ = libraries()
    comm = (
        MPI.COMM_WORLD if comm is None else comm.tompi4py() if hasattr(comm, "tompi4py") else comm
    )
    if not isinstance(comm, MPI.Intracomm):
        raise InputTypeError(f"comm must be a communicator such as MPI.COMM_WORLD, not {comm!r}.")
    if not any(comm == known for known, _ in _TEAMS):
        _TEAMS.append((comm, Ranks(comm.Dup())))
    return next(team for known, team in _TEAMS if comm == known)


class Ranks(Team):
    """The ranks of one communicator."""

    is_distributed = True

    def __init__(self, comm: Any) -> None:
        self.MPI, self.PETSc = libraries()
        self.comm, self.rank, self.size = comm, comm.rank, comm.size
        self._shared_error: BaseException | None = None
        atexit.register(self._leave)

    def roll_call(self, purpose: str) -> None:
        """Raise another rank's error, or an error if the ranks have come for different things."""
        tag = zlib.crc32(purpose.encode())
        failed, lowest, highest = self._answer(self.size, tag)
        if failed < self.size:
            self._share(failed, None)
        if lowest != highest:
            self._shared_error = InputError(
                f"The ranks are out of step: rank {self.rank} is at {purpose}, but another is not. "
                "Every rank must make each collective call, such as state.energy or field.norm(), "
                "even if only one prints the result."
            )
            raise self._shared_error

    def total(self, share: Any) -> Any:
        return self._reduced(share, self.MPI.SUM, "a sum")

    def least(self, share: Any) -> Any:
        return self._reduced(share, self.MPI.MIN, "a minimum")

    def gather(self, item: Any) -> list[Any]:
        text = json.dumps(item.item() if isinstance(item, np.generic) else item).encode()
        self.roll_call("a gather")
        sizes = np.empty(self.size, np.int64)
        self.comm.Allgather(np.array([len(text)], np.int64), sizes)
        texts = np.empty(sizes.sum(), np.uint8)
        self.comm.Allgatherv(np.frombuffer(text, np.uint8), (texts, sizes))
        return [json.loads(part.tobytes()) for part in np.split(texts, np.cumsum(sizes)[:-1])]

    def deliver(self, ranks: np.ndarray, *columns: np.ndarray) -> list[np.ndarray]:
        order, leaving = np.argsort(ranks, kind="stable"), np.bincount(ranks, minlength=self.size)
        sent, arriving = [np.ascontiguousarray(column[order]) for column in columns], 0 * leaving
        self.roll_call("an exchange")
        self.comm.Alltoall(leaving, arriving)
        received = [np.empty((arriving.sum(), *column.shape[1:]), column.dtype) for column in sent]
        for out, into in zip(sent, received, strict=True):
            width = int(np.prod(out.shape[1:]))
            self.comm.Alltoallv((out.ravel(), leaving * width), (into.ravel(), arriving * width))
        return received

    def ask(
        self, ranks: np.ndarray, keys: np.ndarray, answer: Callable[[np.ndarray], np.ndarray]
    ) -> np.ndarray:
        """Row i is what `answer` gives for `keys[i]` on `ranks[i]`."""
        askers, asked = self.deliver(ranks, np.full(len(keys), self.rank), keys)
        (answers,) = self.deliver(askers, answer(asked))
        return answers[np.argsort(np.argsort(ranks, kind="stable"))]

    def one_by_one(self, arrays: list[np.ndarray]) -> Iterator[list[np.ndarray]]:
        self.roll_call("a collection")
        if self.rank:
            self._send(arrays, 0)
            return
        yield arrays
        for rank in range(1, self.size):
            yield self._receive(rank)

    def hand_out(self, parcels: Iterable[list[np.ndarray]]) -> list[np.ndarray]:
        """This rank's arrays, of those that rank 0 makes for each rank in turn."""
        source, own = iter(parcels), []
        for rank in range(self.size):
            parcel = next(source) if self.rank == 0 else []
            self.roll_call("a hand-out")
            if rank == self.rank:
                own = self._receive(0) if rank else parcel
            elif self.rank == 0:
                self._send(parcel, rank)
        return own

    @contextmanager
    def together(self) -> Iterator[None]:
        try:
            yield
        except (Exception, KeyboardInterrupt) as error:
            if self._shared_error is None or self._shared_error not in (error, error.__cause__):
                self._share(self._answer(self.rank, 0)[0], error)
            self._shared_error = error
            raise
        self.roll_call("the end of a call")

    def serial_only(self, what: str, remedy: str = "Run it on one process.") -> None:
        raise InputError(f"{what} is not available on a distributed domain. {remedy}")

    def _answer(self, failed: int, tag: int) -> tuple[int, int, int]:
        answers = np.array([failed, tag, -tag], np.int64)
        self.comm.Allreduce(self.MPI.IN_PLACE, answers, self.MPI.MIN)
        return int(answers[0]), int(answers[1]), int(-answers[2])

    def _share(self, failed: int, own: BaseException | None) -> None:
        """Tell all ranks the error of the rank `failed`; those without their own raise it."""
        text = np.zeros(4000, np.uint8)
        message = f"{type(own).__name__} {own}".encode(errors="replace")[: len(text)]
        text[: len(message)] = np.frombuffer(message, np.uint8)
        self.comm.Bcast(text, failed)
        if own is None:
            name, _, cause = text.tobytes().rstrip(b"\0").decode(errors="replace").partition(" ")
            kind = getattr(sys.modules[DynbcError.__module__], name, DynbcError)
            self._shared_error = kind(f"{name} on rank {failed}: {cause}")
            raise self._shared_error

    def _reduced(self, share: Any, operation: Any, purpose: str) -> Any:
        result = np.array(share, np.result_type(np.asarray(share).dtype, np.int64), order="C")
        self.roll_call(f"{purpose} of {result.dtype} in the shape {result.shape}")
        self.comm.Allreduce(self.MPI.IN_PLACE, result.reshape(-1), operation)
        return result[()]

    def _send(self, arrays: list[np.ndarray], rank: int) -> None:
        self.comm.Send(json.dumps([(a.dtype.str, a.shape) for a in arrays]).encode(), rank)
        for array in arrays:
            self.comm.Send(np.ascontiguousarray(array).reshape(-1), rank)

    def _receive(self, rank: int) -> list[np.ndarray]:
        status = self.MPI.Status()
        self.comm.Probe(rank, status=status)
        header = bytearray(status.Get_count())
        self.comm.Recv(header, rank)
        arrays = [np.empty(shape, np.dtype(dtype).name) for dtype, shape in json.loads(header)]
        for array in arrays:
            self.comm.Recv(array.reshape(-1), rank)
        return arrays

    def _leave(self) -> None:
        """A rank that still waits for this one gets an error."""
        if not self.MPI.Is_finalized():
            with suppress(DynbcError):
                self.roll_call("the end of the program")
