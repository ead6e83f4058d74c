import os
import sys
from typing import NamedTuple

import pytest

from escalera.adapters.cli import main


class Ran(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def cli(monkeypatch, capsys):
    """Run the command in this process."""

    monkeypatch.setattr(os, "_exit", sys.exit)  # Or the tests would end there, and might seem to have passed.

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["escalera", *map(str, arguments)])
        with pytest.raises(SystemExit) as leaving:
            main()
        return Ran(leaving.value.code or 0, *capsys.readouterr())

    return run
