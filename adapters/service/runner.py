"""Threads that take runs from the store and watch a worker process each. The log names runs, never their content."""

import logging
import sqlite3
import threading
import time
from collections.abc import Mapping
from queue import LifoQueue
from typing import Any

from ...models.errors import InputError, SolverError
from ..worker import OVERRUN_SECONDS, Worker
from . import tasks
from .store import Claimed, Store

READERS = 2
"""Processes that read a case before it is accepted. They are apart, so that no solve holds up a 202 or a 422."""
RETRY_SECONDS = 1

log = logging.getLogger("escalera")


class Runner:
    def __init__(self, store: Store, workers: int) -> None:
        self.store = store
        self.progress: dict[str, Any] = {}
        self._wanted: set[str] = set()
        self._lock, self._work, self._stopping = threading.Lock(), threading.Semaphore(0), threading.Event()
        self._threads = [threading.Thread(target=self._serve, daemon=True) for _ in range(workers)]
        self._readers: LifoQueue[Worker] = LifoQueue()
        for _ in range(READERS):
            self._readers.put(Worker())

    def start(self) -> None:
        for thread in self._threads:
            thread.start()

    def stop(self) -> None:
        """What is running stays so in the store, and is queued again at the next start."""
        self._stopping.set()
        self._work.release(len(self._threads))
        for thread in self._threads:
            thread.join()
        for _ in range(READERS):
            self._readers.get().close()

    def wake(self) -> None:
        self._work.release()

    def check(self, order: Mapping[str, Any], files: Mapping[str, bytes]) -> None:
        reader = self._readers.get()
        try:
            reader.call(tasks.check, order, files, seconds=OVERRUN_SECONDS, wanted=lambda: not self._stopping.is_set())
        except SolverError as error:
            raise InputError(f"the case cannot be read: {error}") from None
        finally:
            self._readers.put(reader)

    def cancel(self, run: str) -> None:
        with self._lock:
            self._wanted.discard(run)
            if self.store.end(run, "cancelled"):
                log.info("run %s cancelled", run)

    def _serve(self) -> None:
        worker = Worker()
        while not self._stopping.is_set():
            try:
                with self._lock:
                    if run := self.store.claim():
                        self._wanted.add(run.id)
                if run:
                    self._perform(worker, run)
                else:
                    self._work.acquire()
            except sqlite3.Error as error:
                log.error("the store cannot be written: %s", error)
                self._stopping.wait(RETRY_SECONDS)
        worker.close()

    def _perform(self, worker: Worker, run: Claimed) -> None:
        started, state, failure = time.monotonic(), "done", None
        try:
            done = worker.call(
                tasks.perform,
                run.order,
                run.files,
                seconds=run.order["time_limit"] + OVERRUN_SECONDS,
                wanted=lambda: run.id in self._wanted and not self._stopping.is_set(),
                progress=lambda progress: self.progress.update({run.id: progress}),
            )
            ended = self.store.end(run.id, state, done.outcome, done.files, source=done.source)
        except (InputError, SolverError) as error:
            failure = str(error)
        except (OSError, OverflowError, sqlite3.Error) as error:
            failure = f"the service could not do the run or keep its result: {error}"
        finally:
            self._wanted.discard(run.id)
            self.progress.pop(run.id, None)
        if failure is not None:
            ended = not self._stopping.is_set() and self.store.end(run.id, state := "failed", error=failure)
        if ended:
            log.info("run %s (%s) %s in %.1f s", run.id, run.order["task"], state, time.monotonic() - started)
