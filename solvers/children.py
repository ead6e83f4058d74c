"""Child processes of our own, which talk over their standard input and output."""

import os
import subprocess
import sys
from typing import Any


def start_child(module: str, stderr: int | None = None) -> Any:
    """It runs the module's `serve`, finds what this process finds, and does not see the terminal's Ctrl-C."""
    command = [sys.executable, "-P", "-c", f"from {module} import serve; serve()"]
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    pipe = subprocess.PIPE
    return subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=stderr, env=environment, start_new_session=True)
