"""Find the first step of the legal procedure that a valid published result does not follow."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from ..models.findings import Finding
from ..models.messages import say
from ..models.offers import Product
from ..models.quantities import Steps, price_shown
from ..solvers.procedure import Action, Decision
from .published import AuditedResult
from .reasons import WalkReasons


class ProcedureStep(NamedTuple):
    """One step of the procedure, about one block. Steps sort in the order in which the procedure takes them."""

    iteration: int
    withdrawal: bool
    """Whether it withdraws a series, which comes after the iteration's walks."""
    product: Product
    position: int
    """The block's place in the merit order, from one."""
    block: int


class Divergence(NamedTuple):
    """A step at which two results part, and the power that each of them gives."""

    step: ProcedureStep
    whole_unit: bool
    """Whether the two powers are the unit's totals in the period, and not the block's."""
    procedure: Steps
    audited: Steps


def first_divergence(audited: AuditedResult, reasons: WalkReasons) -> Divergence:
    """Return the earliest step at which the audited result parts from the procedure's. The two must differ.

    Awards are compared as they were published, so that our split of a unit's MW is never held against anyone. If all
    those totals agree, then the published price needs other blocks than the procedure's, and blocks are compared.
    """
    auction = reasons.auction
    awarded_by_either = {*audited.allocation, *reasons.replay.allocation}
    as_published = [auction.offered[slot] for slot in audited.by_unit]
    as_published += [[index] for index in awarded_by_either if auction.blocks[index].slot not in audited.by_unit]
    divergences = list(_divergences(as_published, audited, reasons))
    if not divergences:
        divergences = list(_divergences([[index] for index in awarded_by_either], audited, reasons))
    return min(divergences)


def _divergences(groups: Iterable[Sequence[int]], audited: AuditedResult, reasons: WalkReasons) -> Iterator[Divergence]:
    """Yield, for each group of blocks whose totals differ, the first step at which the difference shows."""
    blocks, record = reasons.auction.blocks, reasons.replay
    position_of = {index: position for ladder in record.ladders.values() for position, index in enumerate(ladder, 1)}
    history: dict[int, list[Decision]] = defaultdict(list)
    for decision in record.decisions:
        if decision.power or decision.action is not Action.WITHDRAWN:
            history[decision.block].append(decision)

    def step_of(index: int, decision: Decision | None) -> ProcedureStep:
        iteration = decision.iteration if decision else 1
        withdrawal = decision is not None and decision.action is Action.WITHDRAWN
        return ProcedureStep(iteration, withdrawal, blocks[index].product, position_of[index], index)

    def last_step_of(index: int) -> ProcedureStep:
        """A block with no decision is left out when its period's last walk ends."""
        decision = history[index][-1] if history[index] else reasons.last_step.get(blocks[index].product)
        return step_of(index, decision)

    for group in groups:
        ours = sum(record.allocation.get(index, 0) for index in group)
        theirs = sum(audited.allocation.get(index, 0) for index in group)
        whole_unit = len(group) > 1
        if ours < theirs:  # They part where the procedure first leaves some of the group's MW out for good.
            not_in_full = [index for index in group if record.allocation.get(index, 0) < blocks[index].power]
            yield Divergence(min(map(last_step_of, not_in_full)), whole_unit, ours, theirs)
        elif ours > theirs:  # They part where the procedure's running total passes the published one.
            awarded = [index for index in group if index in record.allocation]
            changes = [(step_of(index, decision), decision.power) for index in awarded for decision in history[index]]
            running_total = 0
            for step, power in sorted(changes):
                running_total += power
                if running_total > theirs:
                    yield Divergence(step, whole_unit, ours, theirs)
                    break


def divergence_finding(divergence: Divergence, reasons: WalkReasons) -> Finding:
    """Return the finding that says where the results part, and why the procedure did what it did there."""
    step, rules = divergence.step, reasons.auction.rules
    block = reasons.auction.blocks[step.block]
    reason = reasons.of(step.block)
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
