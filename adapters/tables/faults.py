"""What is wrong with an input, gathered so that it can all be mended at once."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice

from ...models.errors import MORE_FAULTS, MOST_FAULTS, InputError, nearest
from ...models.findings import Finding
from ...models.messages import Message, joined, placed, say, some
from .cells import shown
from .numbers import Mark


@dataclass
class Faults:
    errors: list[Message] = field(default_factory=list)
    warnings: list[Finding] = field(default_factory=list)
    decimal: Mark | None = None
    """The user's word on the decimal mark, without which an ambiguous number is a fault."""

    def add(self, place: str, cause: Message) -> None:
        if len(self.errors) == MOST_FAULTS:
            raise InputError(joined([*self.errors, MORE_FAULTS], "\n"))
        self.errors.append(placed(place, cause))

    def warn(self, place: str, cause: Message) -> None:
        if (warning := Finding("input", joined((place, cause), ": ") if place else cause)) not in self.warnings:
            self.warnings.append(warning)

    def with_decimal(self, usual: Mark) -> "Faults":
        """The same faults, for a file whose format has a decimal mark of its own."""
        return replace(self, decimal=self.decimal or usual)

    def raise_any(self) -> None:
        if self.errors:
            raise InputError(joined(self.errors, "\n"))


def guessed(found: str, meant: str | None) -> str:
    """A name that is not read, with the one that it may be a slip for."""
    return say("{found} (did you mean {meant}?)", found=shown(found), meant=shown(meant)) if meant else shown(found)


def strangers_named(units: Sequence[str], known: Collection[str]) -> str:
    folded = {name.lower(): name for name in islice(sorted(known), 5000)}
    names = [guessed(unit, folded.get(nearest(unit, folded, 0.85) or "")) for unit in units[:MOST_FAULTS]]
    return say(
        "no other table has these units, so their rows change nothing: {names}",
        names=some([*names, *units[MOST_FAULTS:]], MOST_FAULTS),
    )
