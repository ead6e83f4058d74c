"""Collect what is wrong with an input, so that the user can mend it all at once."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice

from ...models.errors import MORE_FAULTS, MOST_FAULTS, InputError, nearest
from ...models.findings import Finding
from ...models.messages import Message, joined, placed, say, some, verbatim
from .cells import shown
from .numbers import Mark

MOST_NAMES = 20
"""A message lists this many files, sheets or columns, and counts the rest."""
_MOST_COMPARED = 5000
"""An unknown unit is compared with this many known ones, in search of the one that was meant."""


@dataclass
class Faults:
    """The errors and warnings found so far in one input. Every reader of its tables is handed the same one."""

    errors: list[Message] = field(default_factory=list)
    warnings: list[Finding] = field(default_factory=list)
    decimal: Mark | None = None
    """The decimal mark that the user has chosen, without which an ambiguous number is an error."""

    def add(self, place: str, cause: Message) -> None:
        """Record an error. If there are `MOST_FAULTS` already, stop the reading with an `InputError` of those."""
        if len(self.errors) == MOST_FAULTS:
            raise InputError(joined([*self.errors, MORE_FAULTS], "\n"))
        self.errors.append(placed(place, cause))

    def warn(self, place: str, cause: Message) -> None:
        """Record a warning, unless the same one is there already. The place may be empty."""
        warning = Finding("input", placed(place, cause) if place else cause)
        if warning not in self.warnings:
            self.warnings.append(warning)

    def with_decimal(self, usual: Mark) -> "Faults":
        """Return a view that records into the same lists, with `usual` as the decimal mark if the user chose none."""
        return replace(self, decimal=self.decimal or usual)

    def raise_any(self) -> None:
        """Raise an `InputError` with a line for each error, if there are any."""
        if self.errors:
            raise InputError(joined(self.errors, "\n"))


def with_suggestion(name: str, meant: str | None) -> Message:
    """Quote a name that is not read, followed by the one that it may be a slip for, if there is one.

    >>> print(with_suggestion("ofers.csv", "offers.csv"))
    "ofers.csv" (did you mean "offers.csv"?)
    """
    if not meant:
        return verbatim(shown(name))
    return say("{found} (did you mean {meant}?)", found=shown(name), meant=shown(meant))


def unread_columns(names: Sequence[str]) -> Message:
    """Return the warning that these columns, whose names are quoted already, are not read."""
    return say("columns that are not read: {names}", names=some(names, MOST_NAMES))


def unknown_units_warning(units: Sequence[str], known: Collection[str]) -> Message:
    """Return the warning that only one table has these units, each with the `known` unit that it may be a slip for."""
    by_lower_case = {name.lower(): name for name in islice(sorted(known), _MOST_COMPARED)}
    names = list(units)
    for position, unit in enumerate(units[:MOST_FAULTS]):
        closest = nearest(unit, by_lower_case, 0.85)
        names[position] = with_suggestion(unit, by_lower_case.get(closest or ""))
    return say("no other table has these units, so their rows change nothing: {names}", names=some(names, MOST_FAULTS))
