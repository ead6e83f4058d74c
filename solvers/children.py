"""Child processes of our own, which talk over their standard input and output."""

import os
import signal
import subprocess
import sys
from typing import Any, BinaryIO


def start_child(module: str, stderr: int | None = None) -> Any:
    """Start a Python process that runs the module's `serve`, and return it with pipes to its input and output.

    It can import whatever this process can, and it does not see the terminal's Ctrl-C.
    """
    command = [sys.executable, "-P", "-c", f"from {module} import serve; serve()"]
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    return subprocess.Popen(
        command,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=stderr,
        env=environment,
        start_new_session=True,  # Windows ignores this, and has the flag below instead.
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )


def private_pipes() -> tuple[BinaryIO, BinaryIO]:
    """The child's two ends, moved away from the standard streams.

    A library that prints would spoil the output. And on Windows, loading one hangs while a thread waits on standard
    input. The child leaves it to its parent to answer a service manager's SIGTERM, and ends when its input closes.
    """
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    pipes = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    return pipes
