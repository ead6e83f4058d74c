"""Tell a bidder in tertiary regulation what the procedure took from each block, and why. It needs no solver."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated

from ...models.findings import cited
from ...models.messages import Citation, Message, joined, placed, say
from ...models.offers import DIRECTION_NAMES, Direction
from ...models.quantities import figure, periods_named
from ...models.records import Inline, RecordTable
from ...models.tertiary.case import TertiaryCase
from ...models.tertiary.operation import KIND_NAMES, EnergyKind
from ...models.tertiary.pricing import mwh
from ..explanation import BlockQuery, Explanation, ExplanationHead, finding_sentences
from ..forcing import ForcedBid
from .blocks import block_rows
from .published import mwh_shown
from .reasons import TITLES
from .record import TertiaryBlockRow
from .review import TertiaryReview


@dataclass(frozen=True, kw_only=True)
class TertiaryExplanationRecord:
    """What `explain --json` prints for a day of tertiary regulation."""

    head: Annotated[ExplanationHead, Inline()]
    blocks: Sequence[TertiaryBlockRow]
    forced: Sequence[ForcedBid] = ()
    """Always empty, since a day has no whole blocks to force in. It is written because the released JSON has it."""


@dataclass(frozen=True, kw_only=True)
class TertiaryExplanation(Explanation):
    """A unit's blocks on a tertiary day."""

    blocks: Sequence[TertiaryBlockRow]

    @property
    def reason_titles(self) -> Mapping[str, str]:
        """The few words that stand for each reason code of a tertiary day."""
        return TITLES

    def block_table(self) -> RecordTable:
        """One row for each block that was asked about."""
        return RecordTable(TertiaryBlockRow, self.blocks)

    def record(self) -> TertiaryExplanationRecord:
        """The whole answer as one typed record."""
        return TertiaryExplanationRecord(head=self.head(), blocks=self.blocks)


def explain_day(case: TertiaryCase, query: BlockQuery) -> TertiaryExplanation:
    """Give the unit's energy over the day, and the reason of each block that is asked about."""
    review = TertiaryReview(case)
    blocks = [row for row in block_rows(case, review.replay, query.unit) if query.covers(row.period, row.block)]
    query.check_answered(blocks)
    findings = [finding for finding in (*review.grounds, *case.warnings) if finding.unit == query.unit]
    return TertiaryExplanation(
        case=case,
        published=case.awards is not None,
        unit=query.unit,
        verdict=review.verdict,
        proved=True,
        sentences=[_energy_sentence(review, query.unit), *_block_sentences(blocks), *finding_sentences(findings)],
        findings=findings,
        blocks=blocks,
    )


def _energy_sentence(review: TertiaryReview, unit: str) -> Message:
    """The unit's energy by direction and kind, in the order in which the day first has each for any unit."""
    delivered = Counter[tuple[Direction, EnergyKind]]()
    for (name, _, direction, kind), energy in review.procedure.energy.items():
        delivered[direction, kind] += energy if name == unit else 0
    amounts = [
        say(
            "{mwh} MWh {direction} ({kind})",
            mwh=mwh_shown(mwh(energy)),
            direction=DIRECTION_NAMES[direction],
            kind=KIND_NAMES[kind],
        )
        for (direction, kind), energy in delivered.items()
        if energy > 0
    ]
    text = Citation(review.case.call.rules.text)
    if not amounts:
        return say("Over the day, the procedure of {text} assigns {unit} nothing.", text=text, unit=unit)
    return say(
        "Over the day, the procedure of {text} assigns {unit} {energy}.",
        text=text,
        unit=unit,
        energy=joined(amounts, ", "),
    )


def _block_sentences(blocks: Sequence[TertiaryBlockRow]) -> Iterator[Message]:
    """One sentence for all the periods in which a block had the same terms and the same fate."""
    periods_alike: dict[tuple[Message, Message], list[int]] = {}
    for row in blocks:
        name = say(
            "Block {number} {direction} ({mw} MW at {price} €/MWh)",
            number=row.block,
            direction=DIRECTION_NAMES[row.direction],
            mw=figure(row.mw),
            price=figure(row.price, 2),
        )
        fate = joined((placed(TITLES[row.fate.reason], cited(row.fate.message, row.fate.article)), "."), "")
        periods_alike.setdefault((name, fate), []).append(row.period)
    for (name, fate), periods in periods_alike.items():
        yield say("{block} in {periods}, {fate}", block=name, periods=periods_named(periods), fate=fate)
