"""The fixtures that every test may use."""

import os
import sys
from typing import NamedTuple

import pytest

from escalera.adapters.cli import main


class CommandRun(NamedTuple):
    """The exit code of a command, and what it printed on standard output and standard error."""

    code: int
    out: str
    err: str


@pytest.fixture
def cli(monkeypatch, capsys):
    """Return a function that runs `escalera` with its arguments in this process, and returns a `CommandRun`."""
    monkeypatch.setattr(os, "_exit", sys.exit)  # Or the tests would end there, and might seem to have passed.

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["escalera", *map(str, arguments)])
        with pytest.raises(SystemExit) as exit_info:
            main()
        printed = capsys.readouterr()
        return CommandRun(exit_info.value.code or 0, printed.out, printed.err)

    return run
