"""Print and save benchmark results, and measure the machine and the memory that they were obtained with."""

import csv
import json
import os
import platform
import resource
import sys
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeAlias

Row: TypeAlias = dict[str, Any]
"""One line of a result file, by column. The columns differ by benchmark, and a failed run has only a few."""

FORMAT = 1


def environment() -> Row:
    """Return the machine and the versions of the software, to be stored with what was measured on them."""
    return {
        "processor": _processor_name(),
        "cores": os.cpu_count(),
        "memory_gb": round(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 1e9),
        "system": platform.system(),
        "python": platform.python_version(),
        **{name: version(name) for name in ("escalera", "pyomo", "highspy", "ortools", "numpy", "pandas")},
    }


def _processor_name() -> str:
    cpu_info = Path("/proc/cpuinfo")
    if cpu_info.exists():
        for line in cpu_info.read_text().splitlines():
            if "model name" in line:
                return line.partition(":")[2].strip()
    return platform.processor()


def peak_mb(*, children_only: bool = False) -> int:
    """Return the peak memory of this process's largest child in MB, plus its own unless `children_only`."""
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    if not children_only:
        peak += _process_peak()
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    return round(peak * bytes_per_unit / 1e6)


def _process_peak() -> int:
    """Return this process's peak memory in the unit of `ru_maxrss`: bytes on macOS, and kB elsewhere."""
    if sys.platform == "linux":  # There `ru_maxrss` starts at the size of the parent.
        status = Path("/proc/self/status").read_text()
        return int(status.partition("VmHWM:")[2].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def save(folder: Path, name: str, rows: Sequence[Row], **extra_fields: Any) -> None:
    """Write the rows as NAME.csv, and as NAME.json with the environment and `extra_fields`."""
    folder.mkdir(parents=True, exist_ok=True)
    document = {"format": FORMAT, "environment": environment(), **extra_fields, "rows": rows}
    (folder / f"{name}.json").write_text(json.dumps(document, indent=1) + "\n")
    columns = list(dict.fromkeys(column for row in rows for column in row))
    with (folder / f"{name}.csv").open("w", newline="") as stream:
        writer = csv.DictWriter(stream, columns)
        writer.writeheader()
        for row in rows:
            writer.writerow({column: _escape_formula(cell) for column, cell in row.items()})
    print(f"Wrote {folder / name}.json and .csv")


def _escape_formula(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@")):
        return f"'{cell}"
    return cell


def print_header(widths: Mapping[str, int]) -> None:
    """Print the names of a table's columns. `widths` gives each one's width; a negative one aligns to the left."""
    print_row({column: column for column in widths}, widths)


def print_row(row: Row, widths: Mapping[str, int]) -> None:
    """Print the row's cells under the header of the same `widths`, with a dash for each one that it lacks."""
    print(" ".join(_padded_cell(row.get(column), width) for column, width in widths.items()), flush=True)


def _padded_cell(cell: object, width: int) -> str:
    if cell is None:
        text = "-"
    elif isinstance(cell, float):
        text = f"{cell:,.2f}"
    else:
        text = str(cell)
    return text.ljust(-width) if width < 0 else text.rjust(width)
