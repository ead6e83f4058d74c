"""Result files, and the machine that they were measured on."""

import csv
import json
import os
import platform
import resource
import sys
from collections.abc import Iterable, Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeAlias

Row: TypeAlias = dict[str, Any]

FORMAT = 1


def environment() -> Row:
    info = Path("/proc/cpuinfo")
    names = (
        [line.partition(":")[2] for line in info.read_text().splitlines() if "model name" in line]
        if info.exists()
        else []
    )
    return {
        "processor": names[0].strip() if names else platform.processor(),
        "cores": os.cpu_count(),
        "memory_gb": round(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 1e9),
        "system": platform.system(),
        "python": platform.python_version(),
        **{name: version(name) for name in ("escalera", "pyomo", "highspy", "ortools", "numpy", "pandas")},
    }


def peak_mb(*, own: bool = True) -> int:
    """This process's peak and that of its largest child, added up."""
    mine, child = (resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    if sys.platform == "linux":  # There `ru_maxrss` starts at the size of the parent.
        mine = int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])
    return round((mine * own + child) * (1 if sys.platform == "darwin" else 1024) / 1e6)


def save(folder: Path, name: str, rows: Sequence[Row], **more: Any) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    document = {"format": FORMAT, "environment": environment(), **more, "rows": rows}
    (folder / f"{name}.json").write_text(json.dumps(document, indent=1) + "\n")
    with (folder / f"{name}.csv").open("w", newline="") as stream:
        writer = csv.DictWriter(stream, list(dict.fromkeys(key for row in rows for key in row)))
        writer.writeheader()
        writer.writerows({key: _inert(cell) for key, cell in row.items()} for row in rows)
    print(f"Wrote {folder / name}.json and .csv")


def _inert(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@")) else cell


def line(cells: Iterable[object], widths: Iterable[int]) -> str:
    """A negative width aligns to the left."""
    texts = ("-" if cell is None else f"{cell:,.2f}" if isinstance(cell, float) else str(cell) for cell in cells)
    return " ".join(
        f"{text:{'<' if width < 0 else '>'}{abs(width)}}" for text, width in zip(texts, widths, strict=True)
    )


def show(row: Row, columns: Mapping[str, int]) -> None:
    print(line(map(row.get, columns), columns.values()), flush=True)
