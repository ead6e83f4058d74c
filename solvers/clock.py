"""The time limit of a call, and the way a native solver is run under it."""

import threading
import time
from collections.abc import Callable
from numbers import Real
from typing import NamedTuple

from ..models.errors import InputError
from ..models.messages import placed, say

DEFAULT_TIME_LIMIT = 60.0
POLL_SECONDS = 0.05
GRACE_SECONDS = 0.5


def seconds(time_limit: float | None) -> float:
    """A user's time limit as a number of seconds. None means no limit."""
    if time_limit is None:
        return float("inf")
    if not isinstance(time_limit, Real) or not time_limit >= 0:
        cause = say("{given} is not a number of seconds, zero or more", given=repr(time_limit))
        raise InputError(placed(say("time limit"), cause))
    return float(time_limit)


class OutOfTime(Exception):
    """Raised by `Clock.check`, and caught before it reaches a caller."""


class Progress(NamedTuple):
    """How far a minimisation has come: the cost of its incumbent, and the bound under it."""

    goal: str
    best: int
    bound: int


class Clock:
    """A deadline that can also be stopped early, and the place to which progress is reported."""

    def __init__(self, seconds: float, report: Callable[[Progress], None] = lambda progress: None) -> None:
        self.deadline = time.monotonic() + seconds
        self.report = report
        self.stopped = threading.Event()

    @property
    def left(self) -> float:
        """The seconds until the deadline. It is zero once that has passed, or the clock has been stopped."""
        return 0.0 if self.stopped.is_set() else max(0.0, self.deadline - time.monotonic())

    def check(self) -> None:
        """Raise `OutOfTime` if no time is left."""
        if time.monotonic() >= self.deadline or self.stopped.is_set():
            raise OutOfTime

    def share(self, parts: float) -> "Clock":
        """A clock with one of so many equal parts of the time that is left. It stops when this one is stopped."""
        return self.at_most(self.left / parts)

    def at_most(self, seconds: float) -> "Clock":
        """A clock with these seconds, or with what is left if that is less. It stops when this one is stopped."""
        clock = Clock(min(seconds, self.left), self.report)
        clock.stopped = self.stopped
        return clock

    def run(self, work: Callable[[], object], stop: Callable[[], object]) -> bool:
        """Run native code in a thread, so that this one still sees Ctrl-C and the deadline.

        Returns False if the work ignored `stop` and was left to end by itself.
        """
        failures: list[BaseException] = []
        done = threading.Event()

        def guarded() -> None:
            try:
                work()
            except BaseException as error:
                failures.append(error)
            finally:
                done.set()

        threading.Thread(target=guarded, name="escalera-solver").start()
        try:
            while self.left and not done.wait(min(POLL_SECONDS, self.left)):
                pass
        finally:
            give_up = time.monotonic() + GRACE_SECONDS
            while not done.is_set() and time.monotonic() < give_up:
                stop()
                done.wait(POLL_SECONDS)
        if failures:
            raise failures[0]
        return done.is_set()
