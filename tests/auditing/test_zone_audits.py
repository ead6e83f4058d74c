"""The audit of auctions with zones: cases worked on paper, and verdicts, gaps and prices against enumeration."""

import os
import random
import subprocess
import sys
from collections import Counter
from dataclasses import replace
from decimal import Decimal
from itertools import product

import pytest
from cases import KINDS, files, load, write
from enumeration import keeps_to_its_terms
from zonal import random_zonal, volumes_of, zonal_lower_limits, zonal_optimum, zonal_outcomes, zone_limits

import escalera
from escalera.adapters.batch.one_case import audit_case
from escalera.adapters.batch.records import BatchCase, BatchOptions
from escalera.adapters.batch.summary import BatchSummary
from escalera.adapters.reports.rulings import auction_ruling
from escalera.auditing.auction_audit import audit_auction
from escalera.auditing.review import Review
from escalera.models.case import PublishedAward
from escalera.models.zones import ZoneProduct
from escalera.solvers.clock import Clock

TIMES = int(os.environ.get("ESCALERA_SEEDS", "1"))
MIXES = [(), *((kind,) for kind in KINDS), KINDS, KINDS]
OFFERS = "W west 1 70 4 d; C centre 1 50 9 d; E east 1 30 20 d"
LIMITS = "west _ 45; east 10 _"
OPTIMUM = "W 45; C 35; E 10"


def zonal_files(awards=OPTIMUM, prices=None, limits=LIMITS, offers=OFFERS, settings=""):
    tables = {"offers": f"unit zone block mw price type; {offers}", "zones": f"zone min_mw max_mw; {limits}"}
    if awards:
        tables["awards"] = f"unit mw; {awards}"
    if prices:
        tables["prices"] = f"zone price; {prices}"
    return files(f'market = "reserve"\nrequirement_mw = 90\n{settings}', **tables)


def audit(*arguments, **keywords):
    return escalera.audit(load(zonal_files(*arguments, **keywords))).to_dict()


def messages(record, code):
    return [finding["message"] for finding in record["findings"] if finding["code"] == code]


def test_payments_are_priced_by_zone_and_never_minimised():
    report = escalera.audit(load(zonal_files(prices="west 4; centre 9; east 20; _ 9")))
    record = report.to_dict()
    assert (record["verdict"], record["listed"], record["findings"]) == ("conforms", "all", [])
    known = {name: figure for name, figure in record["costs"]["payment"].items() if figure is not None}
    assert known == {"audited": 695, "procedure": 695}
    assert {optimum["objective"] for optimum in record["optima"]} == {"bid"}
    assert {row["unit"]: row["audited_payment"] for row in record["units"]} == {"W": 180, "C": 315, "E": 200}
    assert {row["payment_optimum_mw"] for table in ("periods", "units", "blocks") for row in record[table]} == {None}
    assert report.zones["bid_optimum_price"].tolist() == report.zones["published_price"].tolist() == [9, 20, 4]


@pytest.mark.parametrize(
    ("awards", "limits", "prices", "cause"),
    [
        (OPTIMUM, LIMITS, "west 9", "at its maximum is paid its own highest price, which is 4.00"),
        (OPTIMUM, LIMITS, "east 9", "at its minimum is paid 20.00"),
        (OPTIMUM, LIMITS, "centre 20", "the common price, which is 9.00"),
        (OPTIMUM, LIMITS, "centre _", "has no published price"),
        (OPTIMUM, LIMITS, "_ 20", "the common price is 9.00"),
        ("W 45; C 45", "west _ 45", "east 20", "the common price, which is 9.00"),
        ("W 70; C 20", "east _ 0", "east 9", "nothing is awarded in this one"),
        ("W 70; C 20", "west 70 _; centre 20 _", "_ 9", "there is no common price"),
    ],
)
def test_a_price_that_is_not_the_rules_is_invalid(awards, limits, prices, cause):
    record = audit(awards, prices, limits)
    (message,) = messages(record, "wrong_price")
    assert record["verdict"] == "invalid"
    assert cause in message


@pytest.mark.parametrize("price", ["9", "0", "_"])
def test_a_zone_with_no_winners_may_publish_the_common_price_or_none(price):
    assert audit("W 45; C 45", f"east {price}", "west _ 45")["verdict"] == "conforms"


def test_mw_missing_under_a_minimum_are_shortfall(cli, tmp_path):
    record = audit("W 45; C 41; E 4")
    missing = [record[name] for name in ("under_floor_mw", "under_minimums_mw", "avoidable_mw")]
    assert (record["verdict"], missing, len(messages(record, "short_zone"))) == ("deviates", [0, 6, 6], 1)
    assert "zones' minimums" in cli("audit", write(tmp_path, zonal_files("W 45; C 41; E 4")), "--require-optimal").err
    record = audit("W 60; E 30", limits="east 36 _")
    assert (record["verdict"], record["under_minimums_mw"], record["avoidable_mw"]) == ("conforms", 6, 0)


@pytest.mark.parametrize(
    ("prices", "verdict"),
    [
        ("west 4; centre 9; east 20", "conforms"),
        ("west 4; east 20; _ 9", "conforms"),
        ("_ 9", "inconclusive"),  # West and east are paid other prices, which are not published.
        ("west 1; centre 1; east 1; _ 1", "invalid"),
        ("_ 1", "invalid"),  # East may sell its 10 MW at any price, but nobody the other 80.
        ("west 4", "inconclusive"),  # The other zones may be paid anything.
        ("west 4; centre 12; east 20", "inconclusive"),
    ],
)
def test_prices_alone_accuse_only_if_no_awards_explain_them(prices, verdict):
    record = audit(None, prices)
    assert (record["verdict"], bool(record["findings"])) == (verdict, verdict != "conforms")
    assert record["costs"]["bid"]["choice_gap"] is record["costs"]["payment"]["choice_gap"] is None


def test_a_list_of_winners_speaks_only_of_the_listed_bids():
    record = audit("W 45; C 35", offers="W west 1 45 4 d; C centre 1 35 9 d", settings='listed = "winners"')
    assert (record["verdict"], record["listed"]) == ("conforms", "winners")
    assert "does not show that no rejected bid was cheaper" in record["verdict_scope"]
    assert all("among the listed bids" in messages(record, code)[0] for code in ("short_period", "short_zone"))
    competition = record["competition"]
    assert (competition["offers_hhi"], competition["awards_hhi"]) == (None, 5078)  # (45² + 35²) / 80²
    assert competition["periods"][0]["pivotal"] is competition["participants"][0]["lowest_rsi"] is None


@pytest.mark.parametrize(("prices", "checked"), [(None, False), ("west 4", True)])
def test_the_headline_on_winners_claims_only_what_was_checked(prices, checked):
    winners = zonal_files(
        "W 45; C 35", prices, offers="W west 1 45 4 d; C centre 1 35 9 d", settings='listed = "winners"'
    )
    sentence = auction_ruling(audit_auction(load(winners), Clock(10))).sentence
    assert ("prices follow" in sentence, "No price was checked" in sentence) == (checked, not checked)
    assert "no valid allocation of the listed bids misses fewer" in sentence


@pytest.mark.parametrize(
    ("limits", "prices", "code", "missing"),
    [
        ("west _ 45; east 40 _", "west 4; east 20; _ 9", "short_zone", "10 MW missing under the zones' minimums"),
        ("west _ 5", "west 4; _ 20", "short_period", "5 MW missing under the floors"),
    ],
)
def test_prices_alone_say_what_the_stand_in_misses(limits, prices, code, missing):
    result = audit_auction(load(zonal_files(None, prices, limits)), Clock(10))
    assert (result.verdict, [finding.code for finding in result.record.findings]) == ("conforms", [code])
    assert missing in auction_ruling(result).sentence
    assert [zone.zone for zone in result.record.zones if zone.short] == (["east"] if code == "short_zone" else [])


def test_findings_say_that_their_amounts_are_for_an_hour():
    record = audit("W 40; C 40; E 10", settings="hours = 4")
    assert "720.00 € an hour, where 695.00 € an hour" in messages(record, "deviates")[0]
    assert "25.00 € an hour" in messages(record, "selection_gap")[0]


def test_a_batch_names_cases_with_warnings_and_counts_short_zones():
    digest = audit_case(
        "day", zonal_files("W 45; C 41; E 4", limits="north 0 45; east 10 30"), BatchOptions({}, "en", 10)
    ).digest
    summary = BatchSummary([BatchCase("day", digest, "day")])
    assert (summary.cases[0].short_periods, summary.cases[0].warnings) == (1, 1)
    assert summary.warnings_note() == "1 case has warnings about its input, which its report lists: day."


def test_anonymous_bidders_have_no_concentration():
    competition = audit(settings="anonymous = true")["competition"]
    assert (competition["awards_hhi"], competition["periods"][0]["awards_hhi"]) == (None, None)
    assert (competition["participants"], "anonymous" in competition["not_measured"]) == ([], True)


def test_the_zones_limits_make_participants_pivotal():
    (period,) = audit()["competition"]["periods"]
    # Without C there are 45 + 30 MW for 90. Without E there are 95, but none for the minimum of east.
    assert (period["pivotal"], period["lowest_rsi"]) == (["C", "E", "W"], 0.833)


def test_a_large_divisible_auction_is_audited_with_no_solver(tmp_path):
    offers = ";".join(f"U{number} {('west', 'east')[number % 2]} 1 2 {number} d" for number in range(2100))
    write(tmp_path, zonal_files(None, offers=offers))
    script = (
        "import sys, escalera; report = escalera.audit(escalera.load_case(sys.argv[1]));"
        "print(report.proved, {'highspy', 'ortools'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script, tmp_path], text=True).strip() == "True set()"


def valid_offers(case):
    """For each unit, every allocation of its blocks that keeps to their terms."""
    auction, by_unit = case.auction, []
    for unit in sorted({block.unit for block in auction.blocks}):
        blocks = {index: block for index, block in enumerate(auction.blocks) if block.unit == unit}
        by_unit.append(
            [
                {index: power for index, power in zip(blocks, powers, strict=True) if power}
                for powers in product(*(range(block.power + 1) for block in blocks.values()))
                if keeps_to_its_terms(auction, dict(zip(blocks.values(), powers, strict=True)))
            ]
        )
    return by_unit


def merged(allocations):
    return {index: power for allocation in allocations for index, power in allocation.items()}


def totals(case, allocation):
    by_slot = Counter()
    for index, power in allocation.items():
        by_slot[case.auction.blocks[index].slot] += power
    return by_slot


def bid_cost(case, allocation):
    return sum(power * case.auction.blocks[index].price for index, power in allocation.items())


def within_limits(case, allocation):
    volume = volumes_of(case, allocation)
    under_ceilings = all(
        volume[block.product] <= case.auction.band(block.product).ceiling for block in case.auction.blocks
    )
    return under_ceilings and all(most is None or volume[area] <= most for area, (_, most) in zone_limits(case).items())


def prices_by_the_rule(case, allocation):
    """In cents, by product and by (zone, product), as the rule is worded. None is no price."""
    volume, limits, zone_of, prices = volumes_of(case, allocation), zone_limits(case), case.call.zone_of, {}
    for period in case.auction.bands:
        asked = {zone: [] for zone in sorted(set(zone_of.values()))}
        for block in (case.auction.blocks[index] for index in allocation):
            if block.product == period:
                asked[zone_of[block.unit]].append(block.price)
        bounds = {zone: limits.get((zone, period), (0, None)) for zone in asked}
        forced = {zone for zone, (least, _) in bounds.items() if least and volume[zone, period] <= least}
        common = [price for zone in asked.keys() - forced for price in asked[zone]]
        prices[period] = max(common, default=None)
        for zone, (_, most) in bounds.items():
            prices[zone, period] = max(asked[zone] + ([] if volume[zone, period] == most else common), default=None)
    return prices


def published(case, allocation, prices, by_unit=False):
    """The case with these awards and these prices in cents."""
    awards = None
    if allocation is not None and by_unit:
        awards = tuple(PublishedAward(*slot, None, Decimal(mw)) for slot, mw in totals(case, allocation).items())
    elif allocation is not None:
        blocks = [(case.auction.blocks[index], mw) for index, mw in allocation.items()]
        awards = tuple(PublishedAward(*block.slot, block.number, Decimal(mw)) for block, mw in blocks)
    euros = {area: Decimal(price) / 100 for area, price in prices.items() if price is not None}
    by_zone = {ZoneProduct(*area): price for area, price in euros.items() if isinstance(area[0], str)}
    common = {area: price for area, price in euros.items() if area not in by_zone}
    return replace(case, awards=awards, prices=common, zone_prices=by_zone)


def drawn_results(case, by_unit, rng):
    """The best of many drawn allocations, the dearest as short as it, another valid one, and any at all."""
    drawn = [merged(rng.choice(options) for options in by_unit if rng.random() < 0.8) for _ in range(300)]
    valid = [allocation for allocation in [*drawn, {}] if within_limits(case, allocation)]
    floors = zonal_lower_limits(case)

    def missing(allocation):
        volume = volumes_of(case, allocation)
        return sum(max(0, least - volume[area]) for area, least in floors.items())

    valid.sort(key=lambda allocation: (missing(allocation), bid_cost(case, allocation)))
    dearest = [allocation for allocation in valid if missing(allocation) == missing(valid[0])][-1]
    return [valid[0], dearest, rng.choice(valid), drawn[0]]


@pytest.mark.parametrize("seed", range(24 * TIMES))
def test_verdict_gaps_and_prices_agree_with_enumeration(seed):
    case, rng = load(random_zonal(seed, MIXES[seed % len(MIXES)], most_blocks=3)), random.Random(seed)
    outcomes, marginal = zonal_outcomes(case), case.call.rules.pricing == "marginal"
    for allocation in drawn_results(case, valid_offers(case), rng):
        if not within_limits(case, allocation):
            assert escalera.audit(published(case, allocation, {})).verdict == "invalid"
            continue
        prices = prices_by_the_rule(case, allocation) if marginal else {}
        record = escalera.audit(published(case, allocation, prices)).to_dict()
        volume, cost, floors = volumes_of(case, allocation), bid_cost(case, allocation), zonal_lower_limits(case)
        missing = sum(max(0, least - volume[area]) for area, least in floors.items())
        avoidable = missing - zonal_optimum(outcomes, floors)[0]
        _, matched = zonal_optimum(outcomes, zonal_lower_limits(case, "matched", volume))
        _, bought = zonal_optimum(outcomes, zonal_lower_limits(case, "bought", volume))
        assert record["proved"]
        assert record["verdict"] == ("deviates" if avoidable or matched < cost else "conforms")
        assert (record["under_floor_mw"] + record["under_minimums_mw"], record["avoidable_mw"]) == (missing, avoidable)
        gaps = record["costs"]["bid"]
        assert (gaps["selection_gap"], gaps["choice_gap"]) == ((cost - matched) / 100, (cost - bought) / 100)
        paid = sum(volume[area] * (price or 0) for area, price in prices.items() if isinstance(area[0], str))
        payment = (paid if marginal else cost) / 100
        assert record["costs"]["payment"]["audited"] == payment
        assert sum(unit["audited_payment"] for unit in record["units"]) == pytest.approx(payment)
        if prices:
            area = rng.choice(list(prices))
            assert Review(published(case, allocation, prices | {area: (prices[area] or 0) + 100})).invalid
        if not avoidable:  # Whichever of its prices are published, these awards explain them.
            for share in (0.3, 0.6, 1):
                some_prices = {area: price for area, price in prices.items() if rng.random() < share}
                assert not Review(published(case, None, some_prices)).invalid


@pytest.mark.parametrize("seed", range(40 * TIMES))
def test_awards_by_unit_get_the_cheapest_split_that_gives_the_published_prices(seed):
    case, rng = (
        load(random_zonal(seed, MIXES[seed % len(MIXES)], periods=1, most_blocks=3, prices=3)),
        random.Random(seed),
    )
    by_unit = valid_offers(case)
    for allocation in drawn_results(case, by_unit, rng):
        if not within_limits(case, allocation):
            continue
        stated, same_totals = totals(case, allocation), []
        for options in by_unit:
            indices = set().union(*options)
            its_totals = totals(case, {index: mw for index, mw in allocation.items() if index in indices})
            same_totals.append([option for option in options if totals(case, option) == its_totals])
        splits = [(split, prices_by_the_rule(case, split)) for split in map(merged, product(*same_totals))]
        for _ in range(4):
            # Each price is that of some split, but no one split need have them all.
            prices = {area: rng.choice(splits)[1][area] for area in splits[0][1] if rng.random() < 0.6}
            prices = {area: price for area, price in prices.items() if price and case.call.rules.pricing == "marginal"}
            costs = [bid_cost(case, split) for split, its_prices in splits if prices.items() <= its_prices.items()]
            review = Review(published(case, allocation, prices, by_unit=True))
            assert totals(case, review.audited.allocation) == stated
            assert review.invalid == (not costs)
            assert not costs or review.audited.valuation.bid_cost == min(costs)
