"""Work that may block, such as writing and printing, done on a thread of its own."""

import errno
import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from queue import SimpleQueue
from typing import IO, Self

MOST_UNWRITTEN_BYTES = 2**28


class Worker:
    """Does jobs in order. After one fails it does no more, and `check` raises its error."""

    def __init__(self, name: str) -> None:
        self._jobs: SimpleQueue[Callable[[], object] | None] = SimpleQueue()
        self._error: BaseException | None = None
        self._thread = threading.Thread(target=self._work, name=name, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._jobs.put(None)
        self._thread.join()

    @property
    def is_idle(self) -> bool:
        return self._jobs.empty()

    def submit(self, job: Callable[[], object]) -> None:
        self._jobs.put(job)

    def check(self) -> None:
        if self._error is not None:
            raise self._error

    def _work(self) -> None:
        while (job := self._jobs.get()) is not None:
            try:
                if self._error is None:
                    job()
            except BaseException as error:
                self._error = error


class BackgroundFile:
    """As much of a file as the log's writer uses. A failed write is raised by the next."""

    def __init__(self, file: IO[bytes], worker: Worker) -> None:
        self._file, self._worker, self.name = file, worker, getattr(file, "name", None)
        self._given = self._written = 0
        self.has_raised = False

    def writelines(self, pieces: Iterable[bytes]) -> None:
        self.has_raised = True
        self._worker.check()
        if self._given - self._written > MOST_UNWRITTEN_BYTES:
            raise OSError(errno.ENOBUFS, "The disk does not keep up")
        self.has_raised = False
        data = b"".join(pieces)
        self._given += len(data)
        self._worker.submit(partial(self._write, data))

    def flush(self) -> None:
        """The worker flushes each piece as it writes it."""

    def close(self) -> None:
        """The file's owner closes it, once the worker is done."""

    def _write(self, data: bytes) -> None:
        try:
            self._file.write(data)
            self._file.flush()
        except OSError:
            with suppress(OSError):  # Else the owner's close would fail again on the same bytes.
                self._file.close()
            raise
        self._written += len(data)
