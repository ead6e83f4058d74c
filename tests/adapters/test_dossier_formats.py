"""An honest old dossier verifies with today's verdict, and an old format's number excuses nothing else."""

import pytest
from dossiers import checked, edited, put, remove
from places import STORED

from escalera.adapters.tables.archives import unzip


def stored(name):
    """The members of a dossier that an earlier release wrote."""
    return unzip("d.zip", (STORED / f"{name}.zip").read_bytes())


def changes(record):
    """The stated value and today's of each superseded statement, by its field and row."""
    return {(entry.field, entry.row): (entry.stated, entry.now) for entry in record.superseded}


def relabelled_as_format_2(files):
    """The members of a dossier of format 3, with the number and the rules that format 2 has."""
    return edited(edited(files, "manifest.json", ["format"], put(2)), "rules.json", ["may_buy_less"], remove)


def test_an_old_pass_of_a_result_that_bought_nothing_is_superseded(cli):
    # 10 MW are required and 18 are offered. B's minimum of 3 MW did not keep it out.
    record = checked(stored("reserve-short-dossier-2"))
    assert (record.verified, record.verdict, record.verdict_complete) == (True, "deviates", True)
    assert record.avoidable_mw == 10
    assert changes(record) == {
        ("verdict", None): ("conforms", "deviates"),
        ("blocks.reason", 2): ("minimum_too_large", "passed_over"),
    }
    text = cli("verify", STORED / "reserve-short-dossier-2.zip").out
    assert "The verdict is now: deviates. The dossier's own, conforms, is superseded." in text


def test_an_old_charge_against_the_prices_of_a_tied_optimum_is_superseded():
    # X can serve period 1 or period 2 at the same cost. The prices are those of the choice that the audit did not make.
    record = checked(stored("reserve-prices-dossier-2"))
    assert (record.verified, changes(record)["verdict", None]) == (True, ("invalid", "inconclusive"))


def test_format_1_did_not_know_that_the_edition_was_not_yet_in_force():
    record = checked(stored("srad-early-dossier-1"))
    assert (record.verdict, changes(record)) == ("inconclusive", {("verdict", None): ("deviates", "inconclusive")})


@pytest.mark.parametrize(
    ("path", "value"),
    [
        (("verdict",), "inconclusive"),
        (("verdict",), "invalid"),
        (("blocks", 0, "reason"), "minimum_too_large"),
        (("blocks", 1, "reason"), "beyond_margin"),
    ],
)
def test_an_old_dossier_may_state_only_what_its_release_would_have(path, value):
    assert not checked(edited(stored("reserve-short-dossier-2"), "results.json", path, put(value))).verified


def test_calling_a_dossier_old_does_not_hide_its_verdict():
    passed = edited(stored("reserve-dossier-3"), "results.json", ["verdict"], put("conforms"))
    assert not checked(passed).verified
    disguised = edited(
        relabelled_as_format_2(passed), "results.json", ("blocks", 1, "reason"), put("minimum_too_large")
    )
    record = checked(disguised)
    assert (record.verdict, changes(record)["verdict", None]) == ("deviates", ("conforms", "deviates"))


@pytest.mark.parametrize(
    "inputs",
    [
        {},
        {"inputs/zones.csv": b"zone,max_mw\nN,3\n"},
        {"inputs/offers.csv": stored("reserve-unread-zones-dossier-2")["inputs/offers.csv"].replace(b"S,B", b",B")},
    ],
    ids=["a column", "a maximum that was passed", "a blank zone"],
)
def test_zones_that_an_old_release_did_not_read_are_named_and_not_applied(inputs):
    record = checked(stored("reserve-unread-zones-dossier-2") | inputs)
    assert (record.complete, record.verdict) == (True, "conforms")
    assert ("inputs/", "zones", "not_read") in {(row.member, row.field, row.reason) for row in record.not_checked}


def test_format_1_cannot_state_a_choice_gap():
    record = checked(edited(stored("srad-dossier-1"), "results.json", ("costs", "payment", "choice_gap"), put(0)))
    assert record.checks[-1].faults == ("results.json, costs, payment, choice_gap: is not a field of this format",)


def test_a_tertiary_day_cannot_be_called_format_1():
    assert not checked(edited(stored("tertiary-dossier-2"), "manifest.json", ["format"], put(1))).verified
