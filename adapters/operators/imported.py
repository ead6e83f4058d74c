"""What an import makes."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field


@dataclass
class Imported:
    files: dict[str, bytes] = field(default_factory=dict)
    """By their paths: those of one case, or a folder of them for each of `cases`."""
    cases: int = 0
    assumptions: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def add(self, folder: str, files: Mapping[str, bytes], assumptions: Iterable[str]) -> None:
        self.cases += 1
        self.files |= {f"{folder}/{name}": data for name, data in files.items()}
        self.assumptions += [one for one in assumptions if one not in self.assumptions]
