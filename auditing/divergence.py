"""The first step of the procedure that a valid result does not follow."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from ..models.findings import Finding
from ..models.messages import say
from ..models.offers import Product
from ..models.quantities import Steps, price_shown
from ..solvers.procedure import Action, Decision
from .published import Audited
from .reasons import Reasons


class Step(NamedTuple):
    """Steps sort in the order in which the procedure takes them."""

    iteration: int
    withdrawal: bool
    product: Product
    position: int
    block: int


class Divergence(NamedTuple):
    step: Step
    whole_unit: bool
    """Whether the two powers are the unit's totals in the period, and not the block's."""
    procedure: Steps
    audited: Steps


def first_divergence(audited: Audited, reasons: Reasons) -> Divergence:
    """Awards are compared as they were published, so that our split of a unit's MW is never held against anyone.

    If all those totals agree, then the published price needs other blocks than the procedure's.
    """
    auction = reasons.auction
    singly = [[index] for index in {*audited.allocation, *reasons.record.allocation}]
    published = [auction.offered[slot] for slot in audited.by_unit]
    published += [one for one in singly if auction.blocks[one[0]][:2] not in audited.by_unit]
    return min(list(_divergences(published, audited, reasons)) or _divergences(singly, audited, reasons))


def _divergences(groups: Iterable[Sequence[int]], audited: Audited, reasons: Reasons) -> Iterator[Divergence]:
    blocks, record = reasons.auction.blocks, reasons.record
    position = {index: at for ladder in record.ladders.values() for at, index in enumerate(ladder, 1)}
    history: dict[int, list[Decision]] = defaultdict(list)
    for decision in record.decisions:
        if decision.power or decision.action is not Action.WITHDRAWN:
            history[decision.block].append(decision)

    def step(index: int, decision: Decision | None) -> Step:
        """A block with no decision is left out when its period's last walk ends."""
        product = blocks[index].product
        known = decision or reasons.last_step.get(product)
        withdrawal = known is not None and known.action is Action.WITHDRAWN
        return Step(known.iteration if known else 1, withdrawal, product, position[index], index)

    for group in groups:
        ours, theirs = (sum(awards.get(i, 0) for i in group) for awards in (record.allocation, audited.allocation))
        if ours < theirs:
            short = [i for i in group if record.allocation.get(i, 0) < blocks[i].power]
            first = min(step(i, history[i][-1] if history[i] else None) for i in short)
            yield Divergence(first, len(group) > 1, ours, theirs)
        elif ours > theirs:
            running = 0
            for at, power in sorted((step(i, d), d.power) for i in group if i in record.allocation for d in history[i]):
                running += power
                if running > theirs:
                    yield Divergence(at, len(group) > 1, ours, theirs)
                    break


def finding(divergence: Divergence, reasons: Reasons) -> Finding:
    step, rules = divergence.step, reasons.auction.rules
    block, reason = reasons.auction.blocks[step.block], reasons.of(step.block)
    message = say(
        "the results first part in iteration {iteration}, period {period}, at its block {number} ({price} €/MW), "
        "number {position} in the merit order. In the procedure {reason}. "
        "The procedure gives {what} {ours} MW, and the published result {theirs} MW",
        iteration=step.iteration,
        period=block.period,
        number=block.number,
        price=price_shown(block.price),
        position=step.position,
        reason=reason.message,
        what=say("the unit") if divergence.whole_unit else say("the block"),
        ours=rules.shown(divergence.procedure),
        theirs=rules.shown(divergence.audited),
    )
    return Finding("deviates", message, reason.article, block.unit, block.period)
