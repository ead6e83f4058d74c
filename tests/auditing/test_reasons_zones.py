"""With zones too, a reason is given only if it is what kept the block out, or let it in. All the cases are made up."""

import csv
import random
import re
from collections import Counter, defaultdict
from dataclasses import replace
from decimal import Decimal

import pytest
import reserve_oracle as oracle
from cases import KINDS, load, reserve
from test_reasons import OF_ZONES, RESERVE, TIMES, check_reserve_cause, check_reserve_facts, forced_costs, megawatts
from zonal import random_zonal

from escalera.auditing.auction_explanation import explain_auction
from escalera.auditing.explanation import BlockQuery
from escalera.auditing.reserve_reasons import ReserveReasons
from escalera.auditing.review import Review
from escalera.models.zones import UNBOUNDED
from escalera.solvers.clock import Clock


def small_zonal(seed, kinds=KINDS):
    """Return the files of a random auction with zones that is small enough to list all its allocations."""
    if seed % 2:
        made = random_zonal(seed, kinds, units=3, periods=1, largest=4, most_blocks=3)
    else:
        made = random_zonal(seed, kinds, units=5, periods=1, largest=3, most_blocks=1, prices=9)
    if seed % 3:  # Most cases get limits that bind, in products that all require something.
        made |= binding_limits(made, random.Random(seed))
    if seed % 5 == 4:
        made["case.toml"] += b"\nmay_buy_less = true"
    return made


def binding_limits(made, rng):
    """Return a requirement of about half of what is offered, and limits within what each zone offers."""
    offered = defaultdict(Counter)
    for row in csv.DictReader(made["offers.csv"].decode().splitlines()):
        offered[f"{row['period']},{row['direction']}"][row["zone"]] += int(row["mw"])
    requirement, zones = ["period,direction,mw"], ["zone,period,direction,min_mw,max_mw"]
    for product, by_zone in offered.items():
        requirement.append(f"{product},{(by_zone.total() + 1) // 2}")
        for zone, mw in by_zone.items():
            low, high = sorted(rng.randint(1, max(1, mw * 2 // 3)) for _ in range(2))
            zones.append(f"{zone},{product},{rng.choice((f'{low},', f',{high}', f'{low},{high}', ','))}")
    return {"requirement.csv": "\n".join(requirement).encode(), "zones.csv": "\n".join(zones).encode()}


def results_to_explain(auction, valid, seed):
    """Return an optimum, and any valid result."""
    lower = {product: band.floor for product, band in auction.bands.items()}
    lower |= {area: bounds.minimum for area, bounds in auction.zone_bounds.items()}
    return min(valid, key=lambda powers: oracle.score(auction, powers, lower)), random.Random(seed).choice(valid)


def lifted(auction, zone, code):
    """Return the auction without the limit that the code names for a block of this zone."""
    zone_bounds = {}
    for area, bounds in auction.zone_bounds.items():
        if code in ("over_zone_maximum", "cut_to_zone_maximum"):
            zone_bounds[area] = bounds._replace(maximum=None) if area.zone == zone else bounds
        else:
            is_lifted = (area.zone == zone) == (code == "for_zone_minimum")
            zone_bounds[area] = bounds._replace(minimum=0) if is_lifted else bounds
    return replace(auction, zone_bounds=zone_bounds)


def awards_in_optima(auction, result, block):
    """Return what the block has in each optimum, among all the offers, at the volume of the result."""
    lower = oracle.lower_limits(auction, result)
    scored = [(oracle.score(auction, powers, lower), powers[block]) for powers in oracle.allocations(auction)]
    best, _ = min(scored)
    return {power for score, power in scored if score == best}


def zone_price(auction, result, zone, product):
    """Return the zone's price by the rule for marginal prices, as it is worded."""

    def at_minimum(name):
        minimum = auction.zone_bounds.get((name, product), UNBOUNDED).minimum
        return minimum > 0 and oracle.zone_volume(auction, result, name, product) <= minimum

    free = {block: power for block, power in result.items() if not at_minimum(auction.zone_of[block.unit])}
    of_zone = oracle.in_zone(auction, result, zone)
    if oracle.volume(of_zone, product) == auction.zone_bounds.get((zone, product), UNBOUNDED).maximum:
        return oracle.top_price(of_zone, product)
    return oracle.top_price(free | of_zone if at_minimum(zone) else free, product)


def check_zone_reason(auction, result, block, reason):
    """Assert the figures of a reason that names a zone's limit, and that the limit is the cause."""
    zone, held, stated = auction.zone_of[block.unit], result[block], megawatts(reason.message)
    minimum, maximum = auction.zone_bounds.get((zone, block.product), UNBOUNDED)
    in_zone = oracle.zone_volume(auction, result, zone, block.product)
    without_limit = lifted(auction, zone, reason.code)
    assert bool(held) == (reason.code in ("for_zone_minimum", "cut_to_zone_maximum"))
    match reason.code:
        case "for_zone_minimum":
            assert stated == [held, minimum]
            assert in_zone - held < minimum
            assert awards_in_optima(without_limit, result, block) == {0}
            return
        case "cut_to_zone_maximum":
            assert stated == [held, maximum] == [held, in_zone]
        case "over_zone_maximum" if "was at its maximum" in reason.message:
            assert stated == [maximum] == [in_zone]
        case "over_zone_maximum":
            least = block.power if block.whole else block.terms.min_mw
            assert stated == [in_zone, least, maximum]
            assert in_zone < maximum < in_zone + least
        case "other_zone_minimums":
            others = [area for area in auction.zone_bounds if area.zone != zone and area.product == block.product]
            taken = sum(
                min(auction.zone_bounds[area].minimum, oracle.zone_volume(auction, result, *area)) for area in others
            )
            assert stated == [taken, oracle.volume(result, block.product)]
    assert oracle.against_the_winners(auction, result, block) != "wins"
    assert oracle.against_the_winners(without_limit, result, block) == "wins"
    assert max(awards_in_optima(without_limit, result, block)) > held


def check_margin(auction, result, block, reason):
    """Assert that a price which the reason names is what its words say, and is on the right side of the block's."""
    named = re.search(r"it asks (more|no more) than (.*), ([\d.]+) ", reason.message)
    if not named:
        assert reason.code != "beyond_margin"
        return
    zone, price = auction.zone_of[block.unit], Decimal(named[3]) * 100
    margin = zone_price(auction, result, zone, block.product)
    assert (block.price > price) == (named[1] == "more") == (reason.code == "beyond_margin")
    assert price == (oracle.top_price(result, block.product) if margin is None else margin)
    if named[2] == "the highest price awarded":
        assert price == oracle.top_price(result, block.product)
    elif named[2] == "the highest price awarded in its zone":
        assert price == oracle.top_price(oracle.in_zone(auction, result, zone), block.product)
    else:
        assert price == margin
        assert ("marginal price" in named[2]) == (auction.rules.pricing == "marginal")


def reasons_of(auction, result):
    """Return each block with its reason."""
    allocation = {index: result[block] for index, block in enumerate(auction.blocks) if result[block]}
    reasons = ReserveReasons(auction, allocation)
    return [(block, reasons.of(index)) for index, block in enumerate(auction.blocks)]


def test_every_reason_is_true_with_zones_and_every_kind_of_bid():
    seen = Counter()
    for seed in range(100 * TIMES):
        auction = load(small_zonal(seed)).auction
        results = results_to_explain(auction, list(oracle.allocations(auction)), seed)
        for result, is_optimum in zip(results, (True, False), strict=True):
            for block, reason in reasons_of(auction, result):
                print("seed", seed, is_optimum, block, reason)
                seen[reason.code] += 1
                if reason.code in OF_ZONES:
                    check_zone_reason(auction, result, block, reason)
                    continue
                check_margin(auction, result, block, reason)
                if reason.code != "beyond_margin":
                    check_reserve_facts(auction, result, block, reason)
                check_reserve_cause(auction, result, block, reason, is_optimum)
    print(seen.total(), seen)
    assert set(seen) == RESERVE | OF_ZONES


def divisible_at_distinct_prices(seed):
    """Return a random auction with one optimum, so that no tie leaves it open which block would gain."""
    made = small_zonal(seed, kinds=("limits",))
    header, *rows = csv.reader(made["offers.csv"].decode().splitlines())
    for row, price in zip(rows, random.Random(seed).sample(range(1, 30), len(rows)), strict=True):
        row[header.index("price")], row[header.index("type")] = str(price), "divisible"
    return load(made | {"offers.csv": "\n".join(",".join(row) for row in (header, *rows)).encode()}).auction


def test_among_divisible_blocks_a_limit_is_named_exactly_if_the_optimum_without_it_differs():
    seen = Counter()
    for seed in range(0, 50 * TIMES, 2):
        auction = divisible_at_distinct_prices(seed)
        result, _ = results_to_explain(auction, list(oracle.allocations(auction)), seed)
        for block, reason in reasons_of(auction, result):
            print("seed", seed, block, reason)
            held, causes = result[block], set()
            for code in OF_ZONES:
                without_limit = lifted(auction, auction.zone_of[block.unit], code)
                [power] = awards_in_optima(without_limit, result, block)
                if code == "for_zone_minimum":
                    is_cause = held and not power
                else:
                    is_cause = power > held and bool(held) == (code == "cut_to_zone_maximum")
                if is_cause:
                    causes.add(code)
            assert reason.code in causes if causes else reason.code not in OF_ZONES
            seen[reason.code] += 1
    print(seen.total(), seen)
    assert set(seen) > OF_ZONES


HEADER = "zone unit period direction block mw price type"
OFFERS = """north A 1 up 1 30 4 d; north B 1 up 1 30 5 d; north C 1 up 1 40 6 d; north D 1 up 1 40 7 d;
    middle E 1 up 1 30 10 d; middle F 1 up 1 20 11 i; middle G 1 up 1 20 12 d; south H 1 up 1 50 30 d"""


def three_zones(settings=""):
    """Return a case that buys 100 MW: north's maximum of 50, south's minimum of 20, and 30 from the middle."""
    awards = "unit period direction block mw; A 1 up 1 30; B 1 up 1 20; E 1 up 1 30; H 1 up 1 20"
    zones = "zone min_mw max_mw; north _ 50; south 20 _"
    return reserve(100, OFFERS, settings, header=HEADER, zones=zones, awards=awards)


@pytest.mark.parametrize(
    ("index", "code", "message"),
    [
        (1, "cut_to_zone_maximum", "it is awarded 20 MW, and its zone was at its maximum of 50 MW"),
        (2, "over_zone_maximum", "its zone was at its maximum of 50 MW"),
        # With no maximum, A, B and C would give all the 80 MW that the south leaves.
        (3, "beyond_margin", "it asks more than the marginal price of its zone, 5.00 €/MW"),
        (5, "other_zone_minimums", "the minimums of other zones took 20 MW of the 100 MW bought"),
        # With no minimum, F would take those 20 MW.
        (6, "beyond_margin", "it asks more than the marginal price of its zone, 10.00 €/MW"),
        (7, "for_zone_minimum", "it is awarded 20 MW only because of its zone's minimum of 20 MW"),
    ],
)
def test_a_limit_is_named_only_to_the_blocks_that_would_gain_or_lose_without_it(index, code, message):
    assert Review(three_zones()).reasons.of(index)[:2] == (code, message)


def test_a_dear_block_is_not_excused_by_a_minimum_that_a_cheaper_one_would_have_met():
    offers = "north A 1 up 1 50 4 d; south B 1 up 1 10 20 d; south C 1 up 1 10 30 d"
    awards = "unit period direction block mw; A 1 up 1 20; C 1 up 1 10"
    reasons = Review(reserve(30, offers, header=HEADER, zones="zone min_mw; south 10", awards=awards)).reasons
    assert [reasons.of(index).code for index in (1, 2)] == ["passed_over", "awarded"]


def test_explain_names_the_zone_and_its_price():
    explanation = explain_auction(three_zones(), BlockQuery("C"), Clock(60))
    assert "C is in the zone north." in explanation.sentences
    assert "The marginal price of that zone is 5.00 €/MW in period 1 up." in explanation.sentences
    document = explanation.to_json()
    assert (document["zone"], document["zone_prices"][0]["marginal_price"]) == ("north", 5)


def test_explain_does_not_take_a_list_of_winners_for_all_the_offers():
    text = " ".join(explain_auction(three_zones('listed = "winners"'), BlockQuery("F"), Clock(60)).sentences)
    assert text.startswith("Only winning bids are listed")
    assert "does not show that no rejected bid was cheaper" in text
    assert "than the optimum among the listed bids" in text
    assert "has valid offers" not in text


def test_the_cost_of_forcing_a_bid_in_is_the_least_of_all_allocations_within_the_zones_limits():
    seen = Counter()
    for seed in range(6 * TIMES):
        made = small_zonal(seed)
        auction = load(made).auction
        valid = list(oracle.allocations(auction))
        result = results_to_explain(auction, valid, seed)[seed // 2 % 2]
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
                if holding:
                    zonal_prices = auction.zone_bounds and auction.rules.pricing == "marginal"
                    assert list(record.costs) == (["bid"] if zonal_prices else ["bid", "payment"])
                for objective, stated in record.costs.items():
                    assert stated._asdict() == forced_costs(auction, result, valid, holding, objective)
                seen["costed" if holding else "obstacle"] += 1
    print(seen.total(), seen)
    assert set(seen) == {"costed", "obstacle"}


def test_a_limit_is_not_said_to_explain_an_award_that_goes_past_it():
    offers = "north A 1 up 1 70 4 d; middle B 1 up 1 50 9 d; south C 1 up 1 30 20 d"
    zones = "zone min_mw max_mw; north _ 45; south 10 _"

    def reasons(*mw):
        awards = "unit period direction block mw; A 1 up 1 {}; B 1 up 1 {}; C 1 up 1 {}".format(*mw)
        return Review(reserve(90, offers, header=HEADER, zones=zones, awards=awards)).reasons

    assert "minimum of 10 MW calls for a part of that" in reasons(45, 25, 20).of(2).message
    assert reasons(50, 30, 10).of(0).code == "trimmed"
