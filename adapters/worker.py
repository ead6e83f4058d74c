"""A process that does one piece of work at a time, so that a crash or an overrun costs only that piece."""

import gc
import os
import pickle
import signal
import subprocess
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue
from typing import Any, TypeVar

from ..models.errors import InputError, SolverError
from ..solvers.children import own_pipes, start_child

T = TypeVar("T")

POLL_SECONDS = 0.05
OVERRUN_SECONDS = 120
"""What a piece of work gets beyond its solvers' time limit, to read its case and to write its reports."""

RARE_COLLECTION = 500_000, 20, 20
"""A case is many small objects with no cycles, which the collector would otherwise walk again and again."""

_progress: list[Callable[[object], None]] = []


def tell(progress: object) -> None:
    """For the work to say how it is going."""
    for send in _progress:
        send(progress)


class Terminated(SolverError):
    """A SIGTERM reached the worker as it was starting, before it could ignore one."""


class Worker:
    """It starts when it is first needed, and again after it is lost. One thread uses it at a time."""

    def __init__(self) -> None:
        self._child: Any = None

    def call(
        self,
        work: Callable[..., T],
        *arguments: object,
        seconds: float,
        wanted: Callable[[], bool] = lambda: True,
        progress: Callable[[Any], None] = lambda _: None,
    ) -> T:
        """Raises the work's `InputError`, and `SolverError` for any other way of not getting an answer."""
        child, deadline = self._started(), time.monotonic() + seconds
        outcome: list[Any] = []

        def converse() -> None:
            with suppress(EOFError, OSError, ValueError, pickle.UnpicklingError):
                pickle.dump((work, arguments), child.stdin)
                child.stdin.flush()
                while (message := pickle.load(child.stdout))[0] == "progress":
                    progress(message[1])
                outcome.append(message[1])

        (thread := threading.Thread(target=converse, daemon=True)).start()
        while thread.is_alive() and wanted() and time.monotonic() < deadline:
            thread.join(POLL_SECONDS)
        if not outcome:
            late = thread.is_alive()
            self.close()
            if late:
                raise SolverError(f"the work was stopped before it ended; its limit was {seconds:g} s")
            kind = Terminated if child.returncode == -signal.SIGTERM else SolverError
            raise kind(f"the worker's process ended with code {child.returncode}; it may be out of memory")
        if isinstance(outcome[0], InputError | SolverError):
            raise outcome[0]
        answer: T = outcome[0]
        return answer

    def _started(self) -> Any:
        if self._child is None or self._child.poll() is not None:
            self.close()
            # What a library prints may quote a bid, so it reaches no log.
            self._child = start_child(__name__, stderr=subprocess.DEVNULL)
        return self._child

    def close(self) -> None:
        if (child := self._child) is not None:
            self._child = None
            child.kill()
            child.wait()
            for pipe in (child.stdin, child.stdout):
                with suppress(OSError):
                    pipe.close()

    __del__ = close


def serve() -> None:
    """The worker's side. It ends when its input closes, so it does not outlive a parent that was killed."""
    (sent, output), lock, orders = own_pipes(), threading.Lock(), SimpleQueue[Any]()
    gc.set_threshold(*RARE_COLLECTION)

    def send(kind: str, content: object) -> None:
        with lock:
            pickle.dump((kind, content), output)
            output.flush()

    def listen() -> None:
        try:
            while True:
                orders.put(pickle.load(sent))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    _progress.append(lambda progress: send("progress", progress))
    while True:
        work, arguments = orders.get()
        try:
            send("answer", work(*arguments))
        except (InputError, SolverError) as error:
            send("answer", error)
        except Exception as error:
            send("answer", SolverError(f"the work failed with {type(error).__name__}; the command line shows why"))
