"""The process of `spamm serve`, which all calls share."""

import atexit
import contextlib
import itertools
import json
import os
import socket
import struct
import subprocess
import tempfile
import threading
import warnings
import weakref
from collections.abc import Iterator, Sequence
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from ._launch import build_command, build_environment
from ._values import Encoder, Tagged, decode, respell_names

PROTOCOL_VERSION = 1
PREFIX = struct.Struct("<QQ")
ERRORS = {"TypeError": TypeError, "RangeError": ValueError, "MemoryError": MemoryError}


class WorkerError(RuntimeError):
    """The process that does the work has died. The next call starts another."""


class Worker:
    """One process, and the two streams to it."""

    def __init__(self) -> None:
        self.is_busy = False
        # The names of handles that are gone. They wait for the next request, since collection can happen during one.
        self.released: list[str] = []
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        with contextlib.ExitStack() as theirs:
            self._replies, self._requests, stdin, stdout = open_streams(theirs)
            # In a session of its own, the worker is spared a Ctrl-C that comes while it has no work.
            self.process = subprocess.Popen(
                build_command(),
                env=build_environment(),
                stdin=stdin,
                stdout=stdout,
                stderr=self._log,
                start_new_session=True,
            )
        self._has_greeted = False

    def request(self, content: dict[str, Any], encoder: Encoder, sparse_class: Any = None) -> Any:
        """Gives the result of a request, or raises its error."""
        self.is_busy = True
        try:
            reply, data = self._exchange(content, encoder)
        except BaseException:
            # Ctrl-C can come in the middle of a message, or of a native routine. Ending the process stops both at once.
            self.stop()
            raise
        finally:
            self.is_busy = False
        for warning in reply["warnings"]:
            warnings.warn(respell_names(warning), RuntimeWarning, stacklevel=5)
        if "error" in reply:
            raise ERRORS.get(reply["error"]["kind"], RuntimeError)(respell_names(reply["error"]["message"]))
        return decode(reply["result"], data, sparse_class)

    def stop(self) -> None:
        self.process.kill()
        self.close_streams()
        self.process.wait()

    def close_streams(self) -> None:
        for stream in self._requests, self._replies, self._log:
            stream.close()

    @property
    def is_stopped(self) -> bool:
        return bool(self._requests.closed)

    def _exchange(self, content: dict[str, Any], encoder: Encoder) -> tuple[dict[str, Any], NDArray[np.uint8]]:
        if not self._has_greeted:
            if (version := self._receive()[0]["protocol"]) != PROTOCOL_VERSION:
                raise WorkerError(f"The worker speaks protocol {version}, not {PROTOCOL_VERSION}. Install spamm again")
            self._has_greeted = True
        released = [self.released.pop() for _ in range(len(self.released))]
        self._send({**content, "release": released}, encoder.parts)
        while True:
            reply, data = self._receive()
            if "function" not in reply:
                return reply, data
            result = np.asarray(encoder.functions[reply["function"]](decode(reply["argument"], data)))
            is_number = result.ndim == 0 and result.dtype.kind in "iufc"
            self._send({"result": Encoder().encode(result.item(), "result") if is_number else None})

    def _send(self, content: dict[str, Any], parts: Sequence[NDArray[np.uint8]] = ()) -> None:
        text = json.dumps(content).encode()
        head = PREFIX.pack(len(text), sum(map(len, parts))) + text
        try:
            for rest in [memoryview(head), *(part.data for part in parts)]:
                while rest:
                    rest = rest[self._requests.write(rest) :]
        except OSError:
            raise self._describe_death() from None

    def _receive(self) -> tuple[dict[str, Any], NDArray[np.uint8]]:
        text_bytes, data_bytes = PREFIX.unpack(self._read(PREFIX.size).data)
        return json.loads(self._read(text_bytes).tobytes()), self._read(data_bytes)

    def _read(self, size: int) -> NDArray[np.uint8]:
        data = np.empty(size, np.uint8)
        rest = data.data
        with contextlib.suppress(ConnectionError):
            while rest and (count := self._replies.readinto(rest)):
                rest = rest[count:]
        if rest:
            raise self._describe_death()
        return data

    def _describe_death(self) -> WorkerError:
        status = self.process.wait()
        self._log.seek(0)
        log = self._log.read().decode(errors="replace").strip()
        cause = f"was ended by signal {-status}" if status < 0 else f"exited with status {status}"
        return WorkerError(f"SpAMM's worker {cause}. {log or 'It may have run out of memory'}")


def open_streams(theirs: contextlib.ExitStack) -> tuple[Any, Any, BinaryIO, BinaryIO]:
    """Unbuffered streams: ours to read and to write, then the worker's input and output, which `theirs` closes."""

    def open_pair() -> tuple[int, int]:
        if os.name != "posix":
            return os.pipe()
        # It has no address, like a pipe, and carries a matrix three times as fast.
        first, second = socket.socketpair()
        for end in first, second:
            end.setblocking(True)
            end.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 1 << 20)  # The two processes take fewer turns.
        return first.detach(), second.detach()

    (replies, stdout), (stdin, requests) = open_pair(), open_pair()
    return (
        os.fdopen(replies, "rb", 0),
        os.fdopen(requests, "wb", 0),
        theirs.enter_context(os.fdopen(stdin, "rb", 0)),
        theirs.enter_context(os.fdopen(stdout, "wb", 0)),
    )


class Handle:
    """The name of a value that a worker keeps for as long as this object lives."""

    _numbers = itertools.count(1)

    def __init__(self, worker: Worker, label: str) -> None:
        self.worker = worker
        self.name = f"{label} #{next(self._numbers)}"
        self.value = Tagged({"type": "handle", "name": self.name})
        weakref.finalize(self, worker.released.append, self.name)


_lock = threading.RLock()
_worker: Worker | None = None


@contextlib.contextmanager
def use_worker() -> Iterator[Worker]:
    """The worker, for one thread at a time. It is started if there is none."""
    global _worker
    with _lock:
        if _worker is None or _worker.is_stopped:
            _worker = Worker()
        if _worker.is_busy:
            raise RuntimeError("A function that SpAMM calls cannot itself call SpAMM")
        yield _worker


def release_handles() -> None:
    """Frees now what handles that are gone have kept."""
    with _lock, contextlib.suppress(WorkerError):
        if _worker and _worker.released and not _worker.is_stopped and not _worker.is_busy:
            _worker.request({}, Encoder())


@atexit.register
def _stop_worker() -> None:
    if _worker:
        _worker.stop()


def _forget_worker() -> None:
    """A forked child must neither talk to its parent's worker, nor keep its input open."""
    global _lock, _worker
    if _worker:
        _worker.close_streams()
    _lock, _worker = threading.RLock(), None


if os.name == "posix":
    os.register_at_fork(after_in_child=_forget_worker)
