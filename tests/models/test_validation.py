"""Each market rule, on either side of its limit."""

import pytest
from cases import rpas, srad

import escalera


def rejected(case):
    """Return the (unit, rule) of each rejection."""
    return [(finding["unit"], finding["rule"]) for finding in escalera.validate(case).to_dict()["rejected_offers"]]


def warned(case):
    """Return the (unit, rule) of each warning."""
    return [(finding["unit"], finding["rule"]) for finding in escalera.validate(case).to_dict()["warnings"]]


def requirement(case):
    """Return the MW required in the first period, after any cut for lack of competition."""
    return escalera.clear(case, "procedure").to_dict()["periods"][0]["requirement_mw"]


def offer_with_blocks(count):
    """Return an SRAD offer of `count` blocks of 1 MW, at rising prices."""
    return ";".join(f"A {number} 1 {number} d" for number in range(1, count + 1))


@pytest.mark.parametrize(
    ("rule", "article", "good", "bad"),
    [
        ("min_block", "§5.2", "A 1 1 10 1 d; A 1 2 1 1 d", "A 1 1 10 1 d; A 1 2 0.9 1 d"),
        ("min_offer", "§5.2 and Annex I", "A 1 1 4 1 d; A 1 2 6 1 d", "A 1 1 10 1 d; A 2 1 9.9 1 d"),
        ("rising_prices", "§5.2", "A 1 2 10 5 d; A 1 1 10 5 d; A 2 1 10 1 d", "A 1 2 10 4.99 d; A 1 1 10 5 d"),
        ("whole_block_first", "Annex I", "A 1 1 10 1 i; A 2 1 10 1 i", "A 1 1 10 1 i; A 1 2 10 2 i"),
        ("whole_block_first", "Annex I", "A 1 1 10 1 a; A 2 1 10 1 i", "A 1 1 10 1 d; A 1 2 10 2 a"),
        ("consecutive_series", "§5.2", "A 2 1 10 1 a; A 1 1 20 2 a", "A 1 1 10 1 a; A 2 1 10 1 i; A 3 1 10 1 a"),
        ("price_cap", "§5.2 and Annex I", "A 1 1 10 100 d", "A 1 1 10 100.01 d"),
        ("horizon", "Annex I", "A 25 1 10 1 d", "A 26 1 10 1 d"),
        ("power_step", "§5.2, as read here", "A 1 1 10.1 1 d", "A 1 1 10.15 1 d"),
        ("price_step", "§5.2, as read here", "A 1 1 10 0.01 d", "A 1 1 10 0.015 d"),
    ],
)
def test_rpas_rule(rule, article, good, bad):
    assert rejected(rpas([10], good, "max_price = 100")) == []
    (finding,) = escalera.validate(rpas([10], bad, "max_price = 100")).to_dict()["rejected_offers"]
    assert (finding["rule"], finding["article"]) == (rule, f"P.O. 3.9 {article}")


@pytest.mark.parametrize(
    ("edition", "rule", "good", "bad"),
    [
        ("2023", "min_block", "A 1 1 1 d", "A 1 0 1 d"),
        ("2023", "power_step", "A 1 2.0 1 d", "A 1 2.5 1 d"),
        ("2023", "price_step", "A 1 2 1.25 d", "A 1 2 0.125 d"),
        ("2023", "max_indivisible", "A 1 50 1 i; A 2 51 1 d", "A 1 51 1 i"),
        ("2023", "twin_blocks", "A 1 5 2 d; A 2 5 2 i; A 3 6 2 d; A 4 5 1 d", "A 1 5 2 d; A 2 6 2 d; A 3 5.0 2 d"),
        ("2023", "simple_blocks", "A 1 5 1 i", "A 1 5 1 a"),
        ("2023", "max_blocks", offer_with_blocks(50), offer_with_blocks(51)),
        ("2022", "max_blocks", offer_with_blocks(10), offer_with_blocks(11)),
        ("2022", "rising_prices", "A 1 5 2 d; A 2 5 2 d", "A 1 5 2 d; A 2 5 1 d"),
    ],
)
def test_srad_rule(edition, rule, good, bad):
    settings = f"[rules]\nedition = {edition}"
    assert rejected(srad(1, good, settings)) == []
    assert rejected(srad(1, bad, settings)) == [("A", rule)]


def test_sender_deadline_and_qualified_power_are_checked_when_given():
    offers = """A P 2024-11-13T14:00:00 1 10 1 d
                B Q 2024-11-13T13:00:00 1 10 1 d
                C P 2024-11-13T13:00:01Z 1 10 1 d
                D P 2024-11-13T13:00:00 1 6 1 d
                D P 2024-11-13T13:00:00 2 5 2 d
                E P 2024-11-13T13:00:00 1 99 1 d"""
    units = "unit participant qualified_mw; A P 10; B P 10; C P 10; D P 10"
    header = "unit participant received block mw price type"
    case = srad(1, offers, "deadline = 2024-11-13T14:00:00", header, units=units)
    assert sorted(rejected(case)) == [("B", "sender"), ("C", "deadline"), ("D", "qualified_power")]
    assert warned(case) == [("E", "unchecked"), (None, "arrival")]
    assert rejected(srad(1, offers, header=header)) == []


def test_all_of_an_offers_problems_are_listed_at_once():
    case = rpas([10], "A 1 1 0.5 9 d; A 1 2 2 8 i; B 1 1 5 1 d")
    assert rejected(case) == [
        ("A", "min_block"),
        ("A", "min_offer"),
        ("A", "rising_prices"),
        ("A", "whole_block_first"),
        ("B", "min_offer"),
    ]


def test_the_last_offer_replaces_the_others_even_if_it_is_then_rejected():
    case = srad(5, "A 2 1 60 1 i; A 1 1 9 1 d; B 3 1 0 1 d; B 4 1 9 2 d", header="unit offer block mw price type")
    assert rejected(case) == [("A", "max_indivisible")]
    assert warned(case) == [("A", "displaced_offer"), ("B", "last_offer")]
    assert escalera.clear(case).awards["unit"].tolist() == ["B"]


@pytest.mark.parametrize(
    ("settings", "offered", "expected"),
    [
        ("", 120, 100),
        ("", 119, 99),
        ("max_price = 5", 120, 100),  # The 30 MW over the cap count.
        ("[rules]\nedition = 2022", 125, 100),
        ("[rules]\nedition = 2022", 124, 99),
        ("max_price = 5\n[rules]\nedition = 2022", 130, 80),  # They do not.
    ],
)
def test_the_requirement_falls_when_too_little_is_offered(settings, offered, expected):
    case = srad(100, f"A 1 {offered - 30} 1 d; B 1 30 9 d; REJECTED 1 500 1 i", settings)
    assert requirement(case) == expected
    assert ((None, "competition") in warned(case)) == (expected < 100)


def test_the_band_is_rounded_inward():
    (period,) = escalera.clear(rpas([33.3], "A 1 1 50 1 d")).to_dict()["periods"]
    assert (period["floor_mw"], period["ceiling_mw"]) == (30.0, 36.6)  # 29.97 and 36.63


def test_headroom_warns_on_both_sides_and_rejects_nothing():
    limits = "unit period max_mw programme_mw; A 1 30 11; B 1 30 10; C 1 30 9; D 1 30 0; E 1 9 0"
    case = rpas([10], "A 1 1 20 1 d; B 1 1 20 1 d; C 1 1 20 1 d", limits=limits)
    assert rejected(case) == []
    assert warned(case) == [(None, "input"), ("A", "headroom"), ("C", "offer_in_full"), ("D", "offer_in_full")]


@pytest.mark.parametrize(("day", "warns"), [("2013-08-09", False), ("2013-08-10", True), ("2012-05-09", True)])
def test_a_date_outside_the_edition_is_warned_of(day, warns):
    result = escalera.clear(rpas([10], "A 1 1 20 1 d", f"date = {day}"))
    assert result.warnings["rule"].tolist() == (["edition"] if warns else [])


def test_a_limit_that_the_case_adds_is_enforced_and_marked_as_its_own():
    (finding,) = escalera.validate(srad(1, "A 1 4 1 d", "[rules]\nmin_offer_mw = 5")).to_dict()["rejected_offers"]
    assert finding["rule"] == "min_offer"
    assert "case's own" in finding["article"]


def test_doubts_about_arrival_and_sender_are_said():
    def warned_rules(case):
        return escalera.validate(case).warnings["rule"].tolist()

    header = "unit offer received block mw price type"
    assert warned_rules(srad(10, "A 1 2024-12-01T13:00 1 20 5 d; B 2 2024-12-01T09:00 1 20 5 d", header=header)) == [
        "arrival"
    ]
    assert warned_rules(srad(10, "A 1 2024-12-01T08:00 1 20 5 d; B 2 2024-12-01T09:00 1 20 5 d", header=header)) == []
    assert warned_rules(srad(10, "A P 1 20 5 d", header="unit participant block mw price type", units="unit; A")) == [
        "unchecked"
    ]


def test_a_limit_that_the_case_changes_is_not_cited_as_the_laws():
    rejections = escalera.validate(srad(10, "A 1 20 5 i", "[rules]\nmax_indivisible_mw = 10")).rejected_offers
    assert rejections["article"].tolist() == ["P.O. 7.5 §7.2 with the case's own rule"]
