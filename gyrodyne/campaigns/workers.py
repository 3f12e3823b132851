"""Shares trials among local processes or a Dask cluster, a few at a time."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from itertools import islice
from typing import Any

from astro.errors import InputError, RunError
from gyrodyne import __version__
from gyrodyne.campaigns.trial import Outcome, Trial, failure, run_trial

# Enough waiting that no worker idles; few enough that the parent's memory stays flat.
QUEUED_PER_WORKER = 3
CONNECT_TIMEOUT_S = 10
NO_WORKERS_TIMEOUT_S = 600
_CRASHED = "The run killed its worker process."


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def run_locally(trials: Iterator[Trial], workers: int) -> Generator[Outcome, None, None]:
    """Outcomes in the order in which they come."""
    while suspects := (yield from _run_until_crash(trials, workers)):
        # A dead worker takes every pending run with it. Alone, only the guilty one dies again.
        for suspect in suspects:
            if (yield from _run_until_crash(iter([suspect]), 1)):
                yield failure(suspect, _CRASHED)


def _run_until_crash(
    trials: Iterator[Trial], workers: int
) -> Generator[Outcome, None, list[Trial]]:
    """Returns the trials that were lost, if a worker died."""
    # A forked worker inherits the compiled stages, and needs no guard in the user's script.
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    pool = ProcessPoolExecutor(workers, context, initializer=_serve_the_parent)
    pending: dict[Future[Outcome], Trial] = {}
    unsent: list[Trial] = []
    try:
        while True:
            unsent = list(islice(trials, QUEUED_PER_WORKER * workers - len(pending)))
            while unsent:
                pending[pool.submit(run_trial, unsent[0])] = unsent[0]
                del unsent[0]
            if not pending:
                return []
            for future in wait(pending, return_when=FIRST_COMPLETED).done:
                yield future.result()
                del pending[future]
    except BrokenProcessPool:
        return [*pending.values(), *unsent]
    finally:
        for process in list(pool._processes.values()) if pending else ():
            process.kill()
        pool.shutdown(cancel_futures=True)


def _serve_the_parent() -> None:
    """The parent alone answers Ctrl-C, and a worker does not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)

    def watch() -> None:
        if (parent := multiprocessing.parent_process()) is not None:
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def run_on_cluster(trials: Iterator[Trial], address: str) -> Generator[Outcome, None, None]:
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError:
        raise InputError('--scheduler needs Dask: pip install "dask[distributed]".') from None
    try:
        client = Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler {address}: no Dask scheduler answers there ({error}). "
            "Start one with `dask scheduler`, and give the address that it prints."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=NO_WORKERS_TIMEOUT_S)
        except TimeoutError:
            raise RunError(f"{address}: has no workers. Start some with `dask worker`.") from None
        pending: dict[Any, Trial] = {}
        finished, count, room = as_completed(loop=client.loop), 0, 0
        while True:
            if count % 50 == 0:  # Workers come and go.
                room = QUEUED_PER_WORKER * max(1, sum(client.nthreads().values()))
            for trial in islice(trials, max(0, room - len(pending))):
                future = client.submit(_run_remotely, _Parcel(trial), __version__, pure=False)
                pending[future] = trial
                finished.add(future)
            if not pending:
                return
            future, count = next(finished), count + 1
            trial = pending.pop(future)
            try:
                yield future.result()
            except KilledWorker:
                yield failure(trial, _CRASHED)
            except Exception as error:
                raise RunError(
                    f"{address}: the cluster failed: {error}. Every worker needs gyrodyne "
                    f"{__version__}. Run the same command again to resume."
                ) from None


class _Parcel:
    """Keeps Dask from searching a trial's tables for tasks of its own."""

    def __init__(self, trial: Trial) -> None:
        self.trial = trial


def _run_remotely(parcel: _Parcel, version: str) -> Outcome:
    if version != __version__:
        raise RuntimeError(f"a worker has gyrodyne {__version__}")
    return run_trial(parcel.trial)
