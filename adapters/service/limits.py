"""The limits that the service's administrator sets with the flags of `escalera serve`."""

from datetime import timedelta
from typing import NamedTuple


class ServiceLimits(NamedTuple):
    """How much the service takes on, and how long it keeps it."""

    workers: int
    """How many runs are worked on at once."""
    waiting_runs: int
    """How many runs may be queued."""
    upload_bytes: int
    """The largest body of one request."""
    solver_seconds: float
    """The longest time limit that a run may ask for."""
    keep_for: timedelta | None
    """How long after its end a run is deleted, or None to keep it for ever."""
