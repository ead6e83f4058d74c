"""A process that does one piece of work at a time, so that a crash or an overrun costs only that piece.

The parent pickles a function and its arguments to the child's standard input. The child pickles back any number of
progress reports, and then the answer or the error.
"""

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
from typing import Any, Literal, NamedTuple, TypeVar

from ..models.errors import InputError, SolverError
from ..models.messages import Figure, reworded, say
from ..solvers.children import private_pipes, start_child

Answer = TypeVar("Answer")

POLL_SECONDS = 0.05
OVERRUN_SECONDS = 120
"""What a piece of work gets beyond its solvers' time limit, to read its case and to write its reports."""

RARE_COLLECTION = 500_000, 20, 20
"""Thresholds for the garbage collector. A case is many small objects with no cycles, which the collector would
otherwise walk again and again."""

_progress_listeners: list[Callable[[object], None]] = []


class _Reply(NamedTuple):
    """One thing that the child sends to its parent."""

    kind: Literal["progress", "answer"]
    content: Any


def report_progress(progress: object) -> None:
    """Send a progress report from the work to the caller of `Worker.call`. Outside a worker it does nothing."""
    for listener in _progress_listeners:
        listener(progress)


class WorkerTerminated(SolverError):
    """A SIGTERM reached the worker as it was starting, before it could ignore one."""


class Worker:
    """A child process that starts when it is first needed, and again after it is lost. One thread uses it at a time."""

    def __init__(self) -> None:
        self._child: Any = None

    def call(
        self,
        work: Callable[..., Answer],
        *arguments: object,
        seconds: float,
        still_wanted: Callable[[], bool] = lambda: True,
        on_progress: Callable[[Any], None] = lambda _: None,
    ) -> Answer:
        """Return `work(*arguments)`, as worked out in the child process.

        The child is killed after `seconds`, or as soon as `still_wanted` returns False. The work's `InputError` is
        raised here, and `SolverError` for any other way of not getting an answer.
        """
        child = self._running_child()
        deadline = time.monotonic() + seconds
        answers: list[Any] = []

        def send_and_wait() -> None:
            with suppress(EOFError, OSError, ValueError, pickle.UnpicklingError):
                pickle.dump((work, arguments), child.stdin)
                child.stdin.flush()
                reply = pickle.load(child.stdout)
                while reply.kind == "progress":
                    on_progress(reply.content)
                    reply = pickle.load(child.stdout)
                answers.append(reply.content)

        exchange = threading.Thread(target=send_and_wait, daemon=True)
        exchange.start()
        while exchange.is_alive() and still_wanted() and time.monotonic() < deadline:
            exchange.join(POLL_SECONDS)
        if not answers:
            was_still_working = exchange.is_alive()
            self.close()
            if was_still_working:
                limit = Figure(f"{seconds:g}")
                raise SolverError(say("the work was stopped before it ended; its limit was {seconds} s", seconds=limit))
            raise _crash_error(child.returncode)
        if isinstance(answers[0], InputError | SolverError):
            raise answers[0]
        answer: Answer = answers[0]
        return answer

    def _running_child(self) -> Any:
        if self._child is None or self._child.poll() is not None:
            self.close()
            # What a library prints may quote a bid, so it reaches no log.
            self._child = start_child(__name__, stderr=subprocess.DEVNULL)
        return self._child

    def close(self) -> None:
        """Kill the child process, if there is one. A later `call` starts another."""
        child = self._child
        if child is None:
            return
        self._child = None
        child.kill()
        child.wait()
        for pipe in (child.stdin, child.stdout):
            with suppress(OSError):
                pipe.close()

    __del__ = close


def _crash_error(exit_code: int) -> SolverError:
    message = say("the worker's process ended with code {code}; it may be out of memory", code=exit_code)
    return WorkerTerminated(message) if exit_code == -signal.SIGTERM else SolverError(message)


def serve() -> None:
    """Be the child process: do each piece of work that arrives, and send back its answer.

    The process ends when its input closes, so it does not outlive a parent that was killed.
    """
    from_parent, to_parent = private_pipes()
    sending = threading.Lock()
    jobs = SimpleQueue[Any]()
    gc.set_threshold(*RARE_COLLECTION)

    def send(reply: _Reply) -> None:
        with sending:
            pickle.dump(reply, to_parent)
            to_parent.flush()

    def listen() -> None:
        try:
            while True:
                jobs.put(pickle.load(from_parent))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    _progress_listeners.append(lambda progress: send(_Reply("progress", progress)))
    while True:
        work, arguments = jobs.get()
        try:
            send(_Reply("answer", work(*arguments)))
        except (InputError, SolverError) as error:
            send(_Reply("answer", error))
        except Exception as error:
            send(_Reply("answer", _unexpected_error(error)))


def _unexpected_error(error: Exception) -> SolverError:
    """Return an error that names only the kind of this one, whose text may quote a bid."""
    kind = type(error).__name__
    return SolverError(
        reworded(
            say("the work failed with {kind}; the command line shows why", kind=kind),
            on_page=say("the work failed with {kind}", kind=kind),
        )
    )
