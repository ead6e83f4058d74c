"""A reason is given only if it is what kept the block out. ESCALERA_SEEDS=20 runs twenty times as many cases.

Each seeded test holds every reason to the claim that its sentence makes, and fails if a code is never given.
"""

import os
import random
import re
from collections import Counter
from decimal import Decimal

import pytest
import reserve_oracle as oracle
from cases import load, random_files, random_reserve, reserve, rpas, srad, tertiary
from walk_oracle import walk_auction, walk_day

from escalera.auditing.auction_explanation import explain_auction
from escalera.auditing.blocks import sent_blocks
from escalera.auditing.explanation import BlockQuery
from escalera.auditing.former_reasons import former_codes
from escalera.auditing.reasons import TITLES
from escalera.auditing.reserve_reasons import ReserveReasons
from escalera.auditing.review import Review
from escalera.auditing.tertiary import reasons as day_reasons
from escalera.auditing.tertiary.blocks import block_rows
from escalera.auditing.tertiary.review import TertiaryReview
from escalera.solvers.clock import Clock

TIMES = int(os.environ.get("ESCALERA_SEEDS", "1"))
BY_BLOCK = "unit period direction block mw;"
BLAMES = {
    "alternative_awarded": "exclusive",
    "parent_not_awarded": "parent",
    "link_left_out": "link",
    "over_headroom": "headroom",
    "cut_to_headroom": "headroom",
    "minimum_too_large": "minimum",
    "would_overshoot": "ceiling",
}
RESERVE = {*BLAMES, "awarded", "trimmed", "at_minimum", "no_requirement", "beyond_margin", "passed_over"}
LEGAL_PROCEDURE = {"awarded", "trimmed", "cut_to_headroom", "over_headroom", "would_overshoot", "over_cap"}
LEGAL_PROCEDURE |= {"beyond_margin", "lost_tie", "series_withdrawn", "no_requirement"}
TERTIARY = {"assigned", "not_needed", "beyond_margin", "lost_tie", "truncated", "barred", "energy_limit"}
OF_ZONES = {"over_zone_maximum", "cut_to_zone_maximum", "for_zone_minimum", "other_zone_minimums"}
"""test_reasons_zones.py tests these."""
OF_OFFERS = {"offer_rejected", "offer_replaced"}


def megawatts(message):
    """Return the figures that the sentence gives in MW, in their order."""
    return [Decimal(figure) for figure in re.findall(r"([\d.]+) MW", message)]


def test_every_code_with_a_title_is_tested():
    assert set(TITLES) == RESERVE | LEGAL_PROCEDURE | OF_ZONES | OF_OFFERS
    assert set(day_reasons.TITLES) - set(TITLES) <= TERTIARY


def small_reserve(seed):
    """Return the files of a random auction that is small enough to list all its allocations."""
    made = random_reserve(seed, units=3, periods=1, largest=4, most_blocks=3)
    if seed % 5 == 4:
        made["case.toml"] += b"\nmay_buy_less = true"
    return made


def results_to_explain(auction, seed):
    """Return an optimum, and any valid result."""
    valid = list(oracle.allocations(auction))
    floors = {product: band.floor for product, band in auction.bands.items()}
    return min(valid, key=lambda powers: oracle.score(auction, powers, floors)), random.Random(seed).choice(valid)


def check_reserve_facts(auction, result, block, reason):
    """Assert that every figure and fact in the reason is true of the result."""
    band = auction.band(block.product)
    held = result[block]
    bought = oracle.volume(result, block.product)
    marginal_price = oracle.top_price(result, block.product)
    used = sum(result[other] for other in result if other.slot == block.slot)
    room = auction.headroom.get(block.slot)
    parent = oracle.parent_of(auction, block)
    least = block.power if block.whole else block.terms.min_mw or 1
    assert bool(held) == (reason.code in ("awarded", "trimmed", "at_minimum", "cut_to_headroom"))
    assert (held == block.power) == (reason.code == "awarded")
    stated = megawatts(reason.message)
    match reason.code:
        case "trimmed":
            assert stated == [held, bought]
        case "at_minimum":
            assert stated == [held] == [block.terms.min_mw]
        case "cut_to_headroom":
            assert stated == [held, room] == [held, used]
        case "no_requirement":
            assert not band.requirement
        case "beyond_margin":
            assert block.price > marginal_price
            assert bought >= band.floor or auction.rules.may_buy_less
        case "alternative_awarded":
            assert any(result[other] and oracle.are_rivals(block, other) for other in result)
        case "parent_not_awarded":
            assert result[parent] < parent.power
            assert f"needs block {parent.number}," in reason.message
        case "over_headroom":
            assert stated == [room]
            assert used + least > room
        case "minimum_too_large":
            assert stated == [least, bought]
        case "would_overshoot":
            assert stated == [bought, block.power, band.ceiling]
            assert bought + block.power > band.ceiling


def check_reserve_cause(auction, result, block, reason, is_optimum):
    """Assert that the cause which the reason names is the one that enumeration finds. Return the kind of cause."""

    def fares(*waived):
        return oracle.against_the_winners(auction, result, block, waived)

    condition = "whole" if "indivisible" in reason.message else BLAMES.get(reason.code)
    if condition:
        assert (fares(), fares(condition)) == ("loses", "wins")
        if is_optimum:
            assert oracle.against_everyone(auction, result, block) != "wins"
            lower = oracle.lower_limits(auction, result)
            freed = oracle.allocations(auction, None, block, [condition])
            best = min(oracle.score(auction, powers, lower) for powers in freed if powers[block] > result[block])
            assert best < oracle.score(auction, result, lower)
        return "indivisible" if condition == "whole" else reason.code
    if reason.code == "beyond_margin":
        assert fares() == "loses"
    if reason.code != "passed_over":
        return reason.code
    if reason.message.startswith("no rule"):
        kind = "wins" if "better" in reason.message else "ties"
        assert fares() == kind
        return kind
    assert fares() == "loses"
    assert "wins" not in {fares(condition) for condition in ("link", "minimum", "whole")}
    if "together" in reason.message:
        return "together"
    return reason.code


def test_a_reserve_block_is_told_the_condition_without_which_it_would_win():
    seen = Counter()
    for seed in range(200 * TIMES):
        auction = load(small_reserve(seed)).auction
        for result, is_optimum in zip(results_to_explain(auction, seed), (True, False), strict=True):
            allocation = {index: result[block] for index, block in enumerate(auction.blocks) if result[block]}
            standing = ReserveReasons(auction, allocation)
            for index, block in enumerate(auction.blocks):
                reason = standing.of(index)
                print("seed", seed, is_optimum, block, reason)
                check_reserve_facts(auction, result, block, reason)
                seen[check_reserve_cause(auction, result, block, reason, is_optimum)] += 1
    print(seen.total(), seen)
    assert set(seen) == RESERVE | {"wins", "ties", "together", "indivisible"}


@pytest.mark.parametrize(
    ("offer", "code"),
    [
        ("30 2 d 3", "passed_over"),  # Its 30 MW could have replaced A's.
        ("90 2 d 80", "passed_over"),  # Its 80 MW cost 160, less than A's 240.
        ("90 4 d 80", "minimum_too_large"),  # 320 is more than 240, but 30 MW of it would cost 120.
        ("90 8 d 80", "passed_over"),  # It would save nothing even with no minimum.
        ("90 9 d 80", "beyond_margin"),
    ],
)
def test_a_minimum_is_blamed_only_if_the_block_would_win_without_it(offer, code):
    case = reserve(30, f"A 1 up 1 30 8 d; B 1 up 1 {offer}", awards=BY_BLOCK + "A 1 up 1 30")
    assert Review(case).reasons.of(1).code == code


def test_nothing_is_blamed_where_the_search_was_cut_short(monkeypatch):
    case = reserve(30, "A 1 up 1 30 8 d; B 1 up 1 90 4 d 80", awards=BY_BLOCK + "A 1 up 1 30")
    monkeypatch.setattr("escalera.auditing.contest.NODE_LIMIT", 0)
    assert Review(case).reasons.of(1).code == "passed_over"


def check_walk_reason(auction, walked, block, reason):
    """Assert that the reason is what stopped the block in the plain walk. Return the kind of cause."""
    band = auction.band(block.product)
    held = walked.awards[block]
    room = auction.headroom.get(block.slot)
    turns = [turn for turn in walked.turns if turn.block == block]
    stated = [auction.rules.steps(mw) for mw in megawatts(reason.message)]

    def gains(*waived, since=1):
        other = walk_auction(auction, block, waived, since)
        return other.taken(block) > walked.taken(block)

    def gains_by_going_first():
        return any(gains("tie", since=since) for since in range(1, auction.rules.iterations + 1))

    assert bool(held) == (reason.code in ("awarded", "trimmed", "cut_to_headroom"))
    assert (held == block.power) == (reason.code == "awarded")
    if "before a series was withdrawn" in reason.message:
        assert any(iteration >= turns[-1].iteration for iteration, _ in walked.withdrawn.values())
    match reason.code:
        case "no_requirement":
            assert not band.requirement
        case "over_cap":
            assert block.price > auction.max_price
        case "trimmed":
            assert stated == [held, turns[-1].total + turns[-1].taken]
            assert stated[1] == (band.floor if auction.rules.stop_at == "floor" else band.requirement)
        case "cut_to_headroom":
            assert stated == [held, room] == [held, turns[-1].used + turns[-1].taken]
            assert gains("headroom", since=turns[-1].iteration)
        case "over_headroom" if "nor under the ceiling" in reason.message:
            assert stated == [room, band.ceiling]
            since = turns[-1].iteration
            assert gains("headroom", "ceiling", since=since)
            return "headroom and ceiling"
        case "over_headroom":
            assert stated == [room]
            assert gains("headroom", since=turns[-1].iteration)
        case "would_overshoot":
            assert stated == [turns[-1].total, block.power, band.ceiling]
            assert gains("ceiling", since=turns[-1].iteration)
        case "lost_tie":
            number, unit = re.match(r"block (\d+) of (\w+)", reason.message).groups()
            of_unit = [other for other in auction.blocks if other.slot == (unit, block.product)]
            winner = next(other for other in of_unit if other.number == int(number))
            assert (turns, winner.price, bool(walked.awards[winner])) == ([], block.price, True)
            assert gains_by_going_first()
        case "beyond_margin":
            last = [turn for turn in walked.turns if turn.block.product == block.product][-1]
            assert (turns, stated) == ([], [last.total + last.taken])
            assert f"at block {last.block.number} of {last.block.unit} " in reason.message
            if "even as the first" in reason.message:
                for since in {turn.iteration for turn in walked.turns}:
                    as_first = walk_auction(auction, block, ["tie"], since)
                    assert not next((turn.taken for turn in as_first.turns if turn.block == block), 0)
                return "tied and too large"
            assert all(winner.price < block.price for winner in +walked.awards if winner.product == block.product)
        case "series_withdrawn":
            iteration, broken = walked.withdrawn[block.unit]
            blamed = re.search(r"because the series of (\w+)", reason.message)
            assert block.type == "all_or_nothing"
            assert f"withdrawn in iteration {iteration}," in reason.message
            assert (blamed[1] if blamed else block.unit) in broken
            if "before its turn" in reason.message:
                assert (turns, band.requirement > 0) == ([], True)
    return reason.code


def test_a_reason_of_rpas_or_srad_is_what_stopped_the_block_in_a_plain_walk():
    seen = Counter()
    for seed in range(300 * TIMES):
        review = Review(load(random_files(seed)))
        walked = walk_auction(review.auction)
        for index, block in enumerate(review.auction.blocks):
            reason = review.reasons.of(index)
            print("seed", seed, block, reason)
            seen[check_walk_reason(review.auction, walked, block, reason)] += 1
    print(seen.total(), seen)
    assert set(seen) == LEGAL_PROCEDURE | {"headroom and ceiling", "tied and too large"}


def small_day(seed):
    """Return a random tertiary case with limits, bars and energy limits, small enough to walk a step at a time."""
    rng = random.Random(seed)

    def table(header, rows):
        return ";".join([header, *(" ".join(map(str, row)) for row in rows)])

    slots, sides = [(unit, period) for unit in "ABCD" for period in (1, 2)], ("up", "down")
    offers = [
        (*slot, side, block, rng.randint(1, 6) / 10, rng.randint(-1, 2))
        for slot in slots
        for side in sides
        for block in range(1, rng.randint(1, 2) + 1)
    ]
    orders = []
    for _ in range(rng.randint(1, 6)):
        start, kind = rng.randrange(0, 60, 10), rng.choice(("market",) * 5 + ("constraint",))
        end = rng.choice((60, rng.randint(start + 1, 60)))
        orders.append((rng.randint(1, 2), start, end, rng.choice(sides), rng.randint(1, 15) / 10, kind))
    limits = [(*slot, 0, 0.6, rng.choice((0, 0.3, 0.6))) for slot in slots if rng.random() < 0.4]
    for unit, period, *_ in list(limits):
        if rng.random() < 0.4:
            limits.append((unit, period, rng.randint(1, 59), 0.6, rng.choice((0, 0.3, 0.6))))
    return tertiary(
        table("", offers),
        table("", orders),
        header="period minute end_minute direction mw kind",
        units=table("unit technology", [(unit, rng.choice(("coal", "coal", "chp", "wind"))) for unit in "ABCD"]),
        limits=table("unit period minute max_mw programme_mw", limits),
        barred=table("unit period minute", [(*slot, rng.randint(0, 59)) for slot in rng.sample(slots, 2)]),
        energy_limits=table("unit direction mwh", [("A", side, rng.choice(("_", 0.1, 0.4))) for side in sides]),
    )


def check_day_reason(day, pieces, block, reason):
    """Assert that the reason is what stopped the block in the plain walk of the day. Return the kind of cause."""

    def gains(*waived):
        return any(piece.block == block for piece, _ in walk_day(day, block, waived))

    in_market = [piece.block for piece, _ in pieces if piece.kind == "market"]
    market = [other for other in in_market if (other.period, other.direction) == (block.period, block.direction)]
    spans = Counter((piece.start, end) for piece, end in pieces if piece.block == block)
    assert bool(spans) == (reason.code == "assigned")
    match reason.code:
        case "assigned" if " more" not in reason.message:
            stated = Counter()
            for mw, start, end in re.findall(r"([\d.]+) MW from minute (\d+) to (\d+)", reason.message):
                stated[int(start), int(end)] += int(Decimal(mw) * 10)
            assert stated == spans
        case "not_needed":
            assert not market
        case "beyond_margin":
            assert max(other.cost for other in market) <= block.cost
            assert not gains("truncated", "barred", "energy_limit")
            assert not any(
                piece.block == block and piece.kind == "market" for piece, _ in walk_day(day, block, ["tie"])
            )
            return "tied and limited" if "even as the first" in reason.message else reason.code
        case "lost_tie":
            number, unit = re.match(r"block (\d+) of (\w+)", reason.message).groups()
            assert (unit, int(number), block.price) in {(other.unit, other.number, other.price) for other in market}
            assert gains("tie")
        case "truncated" | "barred" | "energy_limit":
            codes = {"a technical constraint": "barred", "its energy limit": "energy_limit"}
            named = [codes.get(part.split(" left ")[0], "truncated") for part in reason.message.split("; ")]
            assert named[0] == reason.code
            assert gains(*named)
            if len(named) > 1:
                assert not gains(reason.code)
                return "several limits"
    return reason.code


def test_a_tertiary_reason_is_what_stopped_the_block_in_a_plain_walk():
    seen = Counter()
    for seed in range(100 * TIMES):
        review = TertiaryReview(small_day(seed))
        reasons, pieces = day_reasons.DayReasons(review.day, review.replay), walk_day(review.day)
        for index, block in enumerate(review.day.blocks):
            reason = reasons.of(index)
            print("seed", seed, block, reason)
            seen[check_day_reason(review.day, pieces, block, reason)] += 1
    print(seen.total(), seen)
    assert set(seen) == TERTIARY | {"several limits", "tied and limited"}


def test_an_offer_that_does_not_stand_is_told_why():
    review = Review(srad(10, "A 1 1 10 5 d; A 2 1 10 6 d; B 3 1 2.5 1 d", header="unit offer block mw price type"))
    assert [fate.reason for _, _, fate in sent_blocks(review)] == ["offer_replaced", "trimmed", "offer_rejected"]


def test_a_tertiary_offer_is_not_told_of_one_that_does_not_stand_or_of_an_idle_ladder():
    offers = "A 1 1 up 1 5 10; A 2 2 up 1 5 10; B 3 1 up 1 5 10; B 3 1 up 2 0 20; C 4 1 up 1 5.55 1"
    case = tertiary(offers, "1 0 up 5", offer_header="unit offer period direction block mw price")
    rows = [row.fate for row in block_rows(case, TertiaryReview(case).replay)]
    assert [row.reason for row in rows] == [
        "offer_replaced",
        "not_needed",
        "assigned",
        "not_needed",
        "offer_rejected",
    ]
    assert (rows[0].message, rows[3].message) == ("a later offer of the unit replaced it", "it offers no MW")


def test_a_series_in_a_period_with_no_requirement_is_told_so():
    review = Review(rpas([20, 0], "A 1 1 20 1 a; A 2 1 20 1 a"))
    assert review.reasons.of(1).message.endswith("nothing is required in this period")


def test_the_codes_of_earlier_dossiers_can_still_be_worked_out():
    minimum = Review(reserve(30, "A 1 up 1 30 8 d; B 1 up 1 30 2 d 3", awards=BY_BLOCK + "A 1 up 1 30"))
    assert former_codes(minimum) == ["awarded", "minimum_too_large"]
    tie = Review(srad(10, "A 1 10 5 i; B 1 20 5 i; C 1 10 6 i"))
    assert (tie.reasons.of(1).code, former_codes(tie)) == ("beyond_margin", ["awarded", "lost_tie", "beyond_margin"])
    day = TertiaryReview(tertiary("A 1 up 1 9 5; B 1 up 1 9 5", "1 0 up 5", barred="unit period minute; B 1 0"))
    assert day_reasons.DayReasons(day.day, day.replay).of(1).code == "beyond_margin"
    assert former_codes(day) == ["assigned", "lost_tie"]


def test_the_cost_of_forcing_a_bid_in_is_the_least_of_all_allocations_that_hold_it():
    seen = Counter()
    for seed in range(15 * TIMES):
        made = small_reserve(seed)
        auction = load(made).auction
        valid, result = list(oracle.allocations(auction)), results_to_explain(auction, seed)[seed % 2]
        rows = [
            f"{block.unit},{block.period},{block.product.direction},{block.number},{power}\n"
            for block, power in result.items()
        ]
        case = load(made | {"awards.csv": "".join(["unit,period,direction,block,mw\n", *rows]).encode()})
        for unit in sorted({block.unit for block in auction.blocks}):
            for record in explain_auction(case, BlockQuery(unit), Clock(60)).forced:
                print("seed", seed, unit, record)
                block = next(block for block in auction.blocks if (block.unit, block.number) == (unit, record.block))
                holding = [powers for powers in valid if powers[block]]
                assert bool(record.obstacle) == (not holding)
                for objective, stated in record.costs.items():
                    assert stated._asdict() == forced_costs(auction, result, valid, holding, objective)
                seen["costed" if holding else "obstacle"] += 1
    print(seen.total(), seen)
    assert set(seen) == {"costed", "obstacle"}


def forced_costs(auction, result, valid, holding, objective):
    """Return the costs that `explain` should state, given all `valid` allocations and those `holding` the bid."""

    def least(candidates, lower):
        def short_and_cost(powers):
            short, _, cents = oracle.score(auction, powers, lower)
            if objective == "payment" and auction.rules.pricing != "pay_as_bid":
                cents = oracle.payment(auction, powers)
            return short, Decimal(cents) / 100

        return min(map(short_and_cost, candidates))

    bought = {product: oracle.volume(result, product) for product in auction.bands}
    matched = {product: min(bought[product], band.requirement) for product, band in auction.bands.items()}
    for area, bounds in auction.zone_bounds.items():
        bought[area] = matched[area] = min(bounds.minimum, oracle.zone_volume(auction, result, *area))
    costs = {"audited": least([result], {})[1], "matched": least(valid, matched)[1], "bought": least(valid, bought)[1]}
    costs["shortfall_mw"], costs["forced"] = least(holding, matched)
    costs["shortfall_bought_mw"], costs["forced_bought"] = least(holding, bought)
    return costs | {"proved": True}
