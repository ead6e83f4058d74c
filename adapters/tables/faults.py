"""What is wrong with an input, gathered so that it can all be mended at once."""

from dataclasses import dataclass, field

from ...models.errors import MORE_FAULTS, MOST_FAULTS, InputError
from ...models.findings import Finding
from ...models.messages import joined, say
from .cells import shown
from .numbers import Mark


@dataclass
class Faults:
    errors: list[str] = field(default_factory=list)
    warnings: list[Finding] = field(default_factory=list)
    decimal: Mark | None = None
    """The user's word on the decimal mark, without which an ambiguous number is a fault."""

    def add(self, place: str, cause: str) -> None:
        if len(self.errors) == MOST_FAULTS:
            raise InputError("\n".join([*self.errors, MORE_FAULTS]))
        self.errors.append(f"{place}: {cause}")

    def warn(self, place: str, cause: str) -> None:
        self.warnings.append(Finding("input", joined((place, cause), ": ") if place else cause))

    def raise_any(self) -> None:
        if self.errors:
            raise InputError("\n".join(self.errors))


def not_read(found: str, meant: str) -> str:
    return say("{found} is not read; did you mean {meant}?", found=shown(found), meant=shown(meant))
