"""The formats of dossier that have been released, and how each differs from today's.

An old dossier is held to exactly what its release would have written. Where that has since been corrected, `verify`
names the statement as superseded. So an old format's number excuses no other value.

To add a format, append it to `FORMATS` with the keys of rules.json that it brings. If it differs in another way, give
`DossierFormat` a field whose default is the new behaviour, and set that field in the earlier formats.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from .members import JsonObject


class EarlyEdition(NamedTuple):
    """An edition of a market's rules that a release applied from `first_day` to `last_day`, before it was in force."""

    edition: str
    first_day: date
    last_day: date


@dataclass(frozen=True, kw_only=True)
class DossierFormat:
    """One format of dossier. The defaults describe today's."""

    number: int
    new_rules: tuple[str, ...] = ()
    """The keys of rules.json that came with this format."""
    optional_rules: tuple[str, ...] = ()
    """The keys of later formats that the last releases to write this one already wrote."""
    has_tertiary_days: bool = True
    has_zones: bool = True
    """Whether zones were read. Otherwise a column or a table of zones in the inputs was passed over."""
    has_bought_optima: bool = True
    """Whether an auction has optima for the MW bought, and the gaps and columns that follow from them."""
    has_trees: bool = True
    """Whether an auction's certificates are trees. Otherwise each is one multiplier for each period."""
    models_are_compared: bool = False
    """Whether the MPS files must be, byte for byte, the models of the case."""
    has_former_reasons: bool = False
    """Whether the blocks have the reason codes of `auditing/former_reasons.py`."""
    has_former_verdicts: bool = False
    """Whether an auction has the verdict of `former_verdicts.py`."""
    verdict_heeds_date: bool = True
    """Whether the verdict allows for a case that is dated outside its edition of the rules."""
    early_editions: Mapping[str, EarlyEdition] = field(default_factory=dict)
    """By market."""

    def rules_as_written(self, rules_today: JsonObject, stated_keys: Collection[str]) -> JsonObject:
        """Return today's rules.json without the keys of later formats, but for optional ones that are stated."""
        later_keys = {key for later in FORMATS if later.number > self.number for key in later.new_rules}
        later_keys -= {key for key in self.optional_rules if key in stated_keys}
        return {key: value for key, value in rules_today.items() if key not in later_keys}


_RULES_OF_FORMAT_2 = (
    "tolerance_below",
    "tolerance_above",
    "max_indivisible_blocks",
    "currency",
    "pricing",
    "objective",
)

FORMATS = (
    DossierFormat(
        number=1,
        optional_rules=_RULES_OF_FORMAT_2,
        has_tertiary_days=False,
        has_zones=False,
        has_bought_optima=False,
        has_trees=False,
        models_are_compared=True,
        has_former_reasons=True,
        has_former_verdicts=True,
        verdict_heeds_date=False,
        early_editions={"srad": EarlyEdition("2023", date(2023, 10, 19), date(2023, 11, 2))},  # Of P.O. 7.5.
    ),
    DossierFormat(
        number=2, new_rules=_RULES_OF_FORMAT_2, has_zones=False, has_former_reasons=True, has_former_verdicts=True
    ),
    DossierFormat(number=3, new_rules=("may_buy_less",)),
)
CURRENT_FORMAT = FORMATS[-1]
"""The format that is written."""


def format_numbered(number: int) -> DossierFormat | None:
    """Return the format that a manifest names, or None if this release knows of no such format."""
    return next((known for known in FORMATS if known.number == number), None)
