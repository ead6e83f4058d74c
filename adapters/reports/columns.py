"""The columns, the words and the small tables that several reports share."""

from collections.abc import Mapping, Sequence
from functools import cache

from ...auditing.records import FindingRow
from ...models.findings import Remark
from ...models.messages import Message, capitalised, joined, placed, say, say_in
from ...models.offers import DIRECTION_NAMES
from ...models.records import Records, rows_of
from ...models.rules import Rules
from .sheets import Sheet, SheetColumn

VERDICTS = {
    "conforms": say("Conforms"),
    "deviates": say("Deviates"),
    "invalid": say("Invalid"),
    "inconclusive": say("Inconclusive"),
}
STATUSES = {"optimal": say("proved optimal"), "feasible": say("not proved"), "disputed": say("disputed")}
EDITION_NAMES = {"hourly": say_in("edition", "hourly")}
"""The editions that are named by a word, which is translated, and not by a year."""

ZONE = SheetColumn("zone", say("Zone"), "name")
UNIT = SheetColumn("unit", say("Unit"), "name")
PARTICIPANT = SheetColumn("participant", say("Participant"), "name")
PERIOD = SheetColumn("period", say("Period"), "id")
DIRECTION = SheetColumn("direction", say("Direction"), "name")
BLOCK = SheetColumn("block", say("Block"), "id")
ARTICLE = SheetColumn("article", say("Article"), "article")
UNDER_MARGINAL = SheetColumn("under_marginal", say("Left out under the price"), "flag")


def with_unit(title: str, unit: str) -> Message:
    """A column's title, followed by what its figures are in: "Payment, €"."""
    return joined((title, unit), ", ")


def as_sentence(clause: Message) -> Message:
    """A clause with a capital and a full stop."""
    return joined((capitalised(clause), "."), "")


def mw_column(key: str, title: Message, rules: Rules) -> SheetColumn:
    """A column of MW, with as many decimals as the market's step has."""
    return SheetColumn(key, title, places=-int(rules.step_mw.as_tuple().exponent))


def name_directions(rows: Records) -> None:
    """Replace the direction in each row that has one by its word for people."""
    for row in rows:
        if "direction" in row:
            row["direction"] = DIRECTION_NAMES[row["direction"]]


def add_zones(rows: Records, zone_of: Mapping[str, str]) -> None:
    """Give each row the zone of its unit, if the auction has zones."""
    if zone_of:
        for row in rows:
            row["zone"] = zone_of.get(row["unit"])


def add_reasons(block_rows: Records, titles: Mapping[str, str]) -> None:
    """Give each row a cell `why`, with the title of its reason and its message."""

    @cache  # Most blocks of a large ladder have the same few reasons.
    def why(reason: str, message: Message) -> Message:
        return placed(titles[reason], message)

    for row in block_rows:
        row["why"] = why(row["reason"], row["message"])


def findings_sheet(findings: Sequence[FindingRow]) -> Sheet:
    """The findings of an audit or of an explanation."""
    return Sheet(say("Findings"), _remark_columns("code"), rows_of(findings, FindingRow))


def remarks_sheet(title: Message, remarks: Sequence[Remark]) -> Sheet:
    """A case's rejected offers, or its warnings."""
    return Sheet(title, _remark_columns("rule"), rows_of(remarks, Remark))


def _remark_columns(code_key: str) -> list[SheetColumn]:
    return [SheetColumn(code_key, say("Code"), "name"), UNIT, SheetColumn("message", say("Finding"), "prose"), ARTICLE]
