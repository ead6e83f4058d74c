"""Threads that take runs from the store and watch a worker process each. The log names runs, never their content."""

import logging
import sqlite3
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import timedelta
from queue import LifoQueue
from typing import TypeVar

from ...models.errors import InputError, SolverError
from ...models.messages import Message, say
from ..worker import OVERRUN_SECONDS, Worker, WorkerTerminated
from . import tasks
from .runs import RESULT_FILE, SOLVED_FILE, DownloadRequest, Files, RunInputs, RunOrder, RunProgress
from .store import Store

READERS = 2
"""Processes that read a case before it is accepted. They are apart, so that no solve holds up a 202 or a 422."""
RENDERERS = 2
"""Processes that make downloads."""
RENDER_SECONDS = 900
RETRY_SECONDS = 1
LONGEST_EXPIRY_PAUSE_SECONDS = 3600

Answer = TypeVar("Answer")

log = logging.getLogger("escalera")


class _SharedWorkers:
    """A few worker processes that the requests take turns at. The one used last, which has started, is used first."""

    def __init__(self, count: int, stopping: threading.Event) -> None:
        self._count = count
        self._stopping = stopping
        self._idle = LifoQueue[Worker]()
        for _ in range(count):
            self._idle.put(Worker())

    def call(self, work: Callable[..., Answer], *arguments: object, seconds: float) -> Answer:
        """Wait for an idle worker, and return what `work` gives there."""
        worker = self._idle.get()
        try:
            return worker.call(work, *arguments, seconds=seconds, still_wanted=lambda: not self._stopping.is_set())
        finally:
            self._idle.put(worker)

    def close(self) -> None:
        """End each worker's process as soon as it is idle."""
        for _ in range(self._count):
            self._idle.get().close()


class Runner:
    """Does the service's work in other processes: it checks new orders, does queued runs and makes downloads."""

    def __init__(self, store: Store, workers: int, keep_for: timedelta | None = None) -> None:
        self.store = store
        self.progress: dict[str, RunProgress] = {}
        """The latest report of each running run, by its id."""
        self._active_runs: set[str] = set()
        """The ids of the runs that are being worked on and have not been cancelled."""
        self._claiming = threading.Lock()
        self._wake_ups = threading.Semaphore(0)
        self._stopping = threading.Event()
        self._readers = _SharedWorkers(READERS, self._stopping)
        self._renderers = _SharedWorkers(RENDERERS, self._stopping)
        self._threads = [threading.Thread(target=self._work_through_queue, daemon=True) for _ in range(workers)]
        if keep_for:
            self._threads.append(threading.Thread(target=self._expire_old_runs, args=(keep_for,), daemon=True))

    def start(self) -> None:
        """Begin to take runs from the queue."""
        for thread in self._threads:
            thread.start()

    def stop(self) -> None:
        """End every thread and process. A running run stays so in the store, and is queued at the next start."""
        self._stopping.set()
        self._wake_ups.release(len(self._threads))
        for thread in self._threads:
            thread.join()
        self._readers.close()
        self._renderers.close()

    def wake(self) -> None:
        """Tell an idle thread that a run has been queued."""
        self._wake_ups.release()

    def check(self, order: RunOrder, files: Files) -> RunOrder:
        """Read an order's files, and return the order with what they show. Bad input raises `InputError`."""
        try:
            return self._readers.call(tasks.check, order, files, seconds=OVERRUN_SECONDS)
        except SolverError as error:
            raise InputError(say("the case cannot be read: {reason}", reason=error.message)) from None

    def download(self, run_id: str, request: DownloadRequest) -> bytes:
        """Return one of a run's downloads. It is made when it is first asked for, and kept if there is room."""
        store = self.store
        name = request.stored_name(store.order(run_id))
        if data := store.output(run_id, name):
            return data
        run = store.inputs(run_id)
        solved = store.output(run_id, SOLVED_FILE)
        if run.order.task == "settle":
            data = self._renderers.call(tasks.settlement_download, run, request, seconds=RENDER_SECONDS)
        elif solved:
            result = store.output(run_id, RESULT_FILE)
            data = self._renderers.call(tasks.audit_download, run, request, result, solved, seconds=RENDER_SECONDS)
        else:  # A run of an earlier release has each download in one form only.
            return store.output(run_id, request.download) or b""
        with suppress(sqlite3.Error, OverflowError):
            store.add_output(run_id, name, data)
        return data

    def cancel(self, run_id: str) -> None:
        """Cancel a run that has not ended. If it is running, its worker process is killed."""
        with self._claiming:
            self._active_runs.discard(run_id)
            if self.store.cancel(run_id):
                log.info("run %s cancelled", run_id)

    def _expire_old_runs(self, keep_for: timedelta) -> None:
        pause = max(RETRY_SECONDS, min(LONGEST_EXPIRY_PAUSE_SECONDS, keep_for.total_seconds() / 10))
        while not self._stopping.is_set():
            with suppress(sqlite3.Error):
                if count := self.store.expire(keep_for):
                    log.info("%d runs expired", count)
            self._stopping.wait(pause)

    def _work_through_queue(self) -> None:
        """Do one queued run after another in this thread's worker process, and sleep while there is none."""
        worker = Worker()
        while not self._stopping.is_set():
            try:
                with self._claiming:
                    run = self.store.claim_next()
                    if run:
                        self._active_runs.add(run.id)
                if run:
                    self._perform(worker, run)
                else:
                    self._wake_ups.acquire()
            except sqlite3.Error as error:
                log.error("the store cannot be written: %s", error)
                self._stopping.wait(RETRY_SECONDS)
        worker.close()

    def _perform(self, worker: Worker, run: RunInputs) -> None:
        """Do a run, and store and log how it ended."""
        started = time.monotonic()

        def log_end(state: str) -> None:
            log.info("run %s (%s) %s in %.1f s", run.id, run.order.task, state, time.monotonic() - started)

        failure: Message | None = None
        try:
            outputs = worker.call(
                tasks.perform,
                run.order,
                run.files,
                seconds=(run.order.time_limit + OVERRUN_SECONDS) * run.order.cases,
                still_wanted=lambda: run.id in self._active_runs and not self._stopping.is_set(),
                on_progress=lambda progress: self.progress.update({run.id: progress}),
            )
            if self.store.finish(run.id, outputs):
                log_end("done")
        except WorkerTerminated:
            self.store.queue_again(run.id)
        except (InputError, SolverError) as error:
            failure = error.message
        except (OSError, OverflowError, sqlite3.Error) as error:
            failure = say("the service could not do the run or keep its result: {reason}", reason=error)
        finally:
            self._active_runs.discard(run.id)
            self.progress.pop(run.id, None)
        if failure is not None and not self._stopping.is_set() and self.store.fail(run.id, failure):
            log_end("failed")
