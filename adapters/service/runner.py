"""Threads that take runs from the store and watch a worker process each. The log names runs, never their content."""

import logging
import sqlite3
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import timedelta
from queue import LifoQueue
from typing import Any, TypeVar

from ...models.errors import InputError, SolverError
from ..worker import OVERRUN_SECONDS, Terminated, Worker
from . import tasks
from .store import Claimed, Store

READERS = 2
"""Processes that read a case before it is accepted. They are apart, so that no solve holds up a 202 or a 422."""
RENDERERS, RENDER_SECONDS = 2, 900
RETRY_SECONDS = 1
EXPIRY_SECONDS = 3600

T = TypeVar("T")

log = logging.getLogger("escalera")


class Runner:
    def __init__(self, store: Store, workers: int, keep: timedelta | None = None) -> None:
        self.store = store
        self.progress: dict[str, Any] = {}
        self._wanted: set[str] = set()
        self._lock, self._work, self._stopping = threading.Lock(), threading.Semaphore(0), threading.Event()
        self._threads = [threading.Thread(target=self._serve, daemon=True) for _ in range(workers)]
        self._threads += [threading.Thread(target=self._expire, args=(keep,), daemon=True)] if keep else []
        self._readers, self._renderers = LifoQueue[Worker](), LifoQueue[Worker]()
        self._places = [self._readers] * READERS + [self._renderers] * RENDERERS
        for pool in self._places:
            pool.put(Worker())

    def start(self) -> None:
        for thread in self._threads:
            thread.start()

    def stop(self) -> None:
        """What is running stays so in the store, and is queued again at the next start."""
        self._stopping.set()
        self._work.release(len(self._threads))
        for thread in self._threads:
            thread.join()
        for pool in self._places:
            pool.get().close()

    def wake(self) -> None:
        self._work.release()

    def check(self, order: Mapping[str, Any], files: Mapping[str, bytes]) -> dict[str, Any]:
        try:
            return self._call(self._readers, OVERRUN_SECONDS, tasks.check, order, files)
        except SolverError as error:
            raise InputError(f"the case cannot be read: {error}") from None

    def download(self, run: str, wish: tasks.Wish) -> bytes:
        """It is made the first time, and kept if there is room. A run of an earlier release has each in one form."""
        store, name = self.store, wish.name(self.store.order(run))
        if data := store.output(run, name):
            return data
        kept = {key: store.output(run, key) or b"" for key in ("result", tasks.SOLVED)}
        _, order, files = store.given(run)
        if not kept[tasks.SOLVED] and order["task"] != "settle":
            return store.output(run, wish.download) or b""
        data = self._call(
            self._renderers, RENDER_SECONDS, tasks.render, order, files, kept if kept[tasks.SOLVED] else {}, wish
        )
        with suppress(sqlite3.Error, OverflowError):
            store.keep(run, name, data)
        return data

    def _call(self, pool: LifoQueue[Worker], seconds: float, work: Callable[..., T], *arguments: object) -> T:
        worker = pool.get()
        try:
            return worker.call(work, *arguments, seconds=seconds, wanted=lambda: not self._stopping.is_set())
        finally:
            pool.put(worker)

    def _expire(self, keep: timedelta) -> None:
        while not self._stopping.is_set():
            with suppress(sqlite3.Error):
                if count := self.store.expire(keep):
                    log.info("%d runs expired", count)
            self._stopping.wait(max(RETRY_SECONDS, min(EXPIRY_SECONDS, keep.total_seconds() / 10)))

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
                seconds=(run.order["time_limit"] + OVERRUN_SECONDS) * run.order.get("cases", 1),
                wanted=lambda: run.id in self._wanted and not self._stopping.is_set(),
                progress=lambda progress: self.progress.update({run.id: progress}),
            )
            ended = self.store.end(run.id, state, done.outcome, done.files, source=done.source)
        except Terminated:
            self.store.queue_again(run.id)
            return
        except (InputError, SolverError) as error:
            failure = str(error)
        except (OSError, OverflowError, sqlite3.Error) as error:
            failure = f"the service could not do the run or keep its result: {error}"
        finally:
            self._wanted.discard(run.id)
            self.progress.pop(run.id, None)
        if failure is not None:
            state, ended = "failed", not self._stopping.is_set() and self.store.fail(run.id, failure)
        if ended:
            log.info("run %s (%s) %s in %.1f s", run.id, run.order["task"], state, time.monotonic() - started)
