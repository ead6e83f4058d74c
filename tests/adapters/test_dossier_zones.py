"""The dossier of an auction with zones. All the cases are made up."""

import json
import os
from collections import Counter
from dataclasses import replace

import pytest
import zonal
from cases import KINDS, load
from dossiers import ZONES, checked, edited, packed, put, rehashed, remove

import escalera
from escalera.adapters.dossier.verification import verify
from escalera.adapters.dossier.writing import write_dossier
from escalera.adapters.language import Language
from escalera.adapters.reports.verification import verification_brief
from escalera.adapters.tables.archives import unzip
from escalera.auditing import certificate
from escalera.auditing.auction_audit import AuctionAudit
from escalera.auditing.evidence import Proof
from escalera.auditing.proof.checker import Leaf
from escalera.models.pricing import value

TIMES = int(os.environ.get("ESCALERA_SEEDS", "1"))


def with_awards(files, rows):
    return files | {"awards.csv": "\n".join(["unit,period,direction,block,mw", *rows, ""]).encode()}


# North is given 2 MW less than it may have, and Middle sells them for 5 more each.
DEARER = with_awards(ZONES, ["A,1,up,1,4", "B,1,up,1,12", "C,1,up,1,2", "D,1,up,1,2"])


def passed_off(files, allocation):
    """The members of a dossier that calls this allocation optimal for every aim."""
    audit = escalera.audit(load(files))._audit
    cost = value(audit.review.auction, allocation).bid_cost
    proof = Proof(allocation, "optimal", cost, "reduction", "reduction")
    evidence = replace(audit.evidence, proofs=dict.fromkeys(audit.evidence.proofs, proof))
    return unzip("d.zip", write_dossier(AuctionAudit.of(audit.review, evidence), files))


def test_zonal_prices_are_worked_out_again_and_only_the_bid_cost_is_proved():
    files = unzip("d.zip", packed(ZONES))
    results, record = json.loads(files["results.json"]), checked(files)
    assert {row["zone"]: row["marginal_price"] for row in results["zones"]} == {"north": 5, "middle": 10, "south": 30}
    assert (record.complete, record.verdict, record.verdict_complete) == (True, "conforms", True)
    assert [(optimum.objective, optimum.exact_bound) for optimum in record.optima] == [("bid", 250)] * 3
    assert b"a_zone_keeps_under_its_maximum_north_p1_up" in files["models/bid-band.mps"]
    for path, change in (
        (("zones", 0, "marginal_price"), put(30)),
        (("zones",), remove),
        (("listed",), remove),
        (("costs", "payment", "matched"), put(250)),
        (("hours",), put(1)),
    ):
        assert not checked(edited(files, "results.json", path, change)).verified, path


def test_a_list_of_winners_is_said_to_show_little_and_the_loss_is_given_over_the_hours(cli, tmp_path):
    (tmp_path / "d.zip").write_bytes(packed(DEARER))
    text = " ".join(cli("verify", tmp_path / "d.zip").out.split())
    assert "Its verdict is: deviates; only winning bids are listed" in text
    assert "10.00 € an hour in bid cost. Over the 4 hours of service it is 40.00 € in bid cost." in text
    assert json.loads(cli("verify", tmp_path / "d.zip", "--json").out)["listed"] == "winners"
    page = verification_brief(verify("d.zip", packed(ZONES))).page("d.zip", Language("en")).decode()
    assert "no rejected bid was cheaper" in page


def test_a_result_that_deviates_only_by_buying_too_much_is_not_said_to_have_lost_nothing(cli, tmp_path):
    files = with_awards(ZONES, ["A,1,up,1,6", "B,1,up,1,11", "C,1,up,1,2", "D,1,up,1,2"])
    files["case.toml"] = files["case.toml"].replace(b"tolerance =", b"tolerance_below =").replace(b"= 4", b"= 1")
    (tmp_path / "d.zip").write_bytes(packed(files))
    text = " ".join(cli("verify", tmp_path / "d.zip").out.split())
    assert text.endswith("The loss, with the MW above the requirement, is 10.00 € in bid cost.")


def test_mw_missing_under_a_minimum_are_told(cli, tmp_path):
    (tmp_path / "d.zip").write_bytes(packed(with_awards(ZONES, ["A,1,up,1,6", "B,1,up,1,14"])))
    text = " ".join(cli("verify", tmp_path / "d.zip").out.split())
    assert "misses 4 MW under the floors and the zones' minimums" in text


def test_a_dearer_allocation_passed_off_as_optimal_is_refuted():
    record = checked(passed_off(DEARER, {0: 4, 1: 12, 2: 2, 3: 2}))
    assert not record.verified
    assert "finds 250.00 € against its 260.00 €" in " ".join(record.checks[-1].faults)


def test_a_certificate_that_ignores_the_zones_leaves_the_optimum_open_for_the_solver(monkeypatch):
    # With no zones, 10 MW of A and 10 of B would cost 150. That is a bound, but no allocation.
    monkeypatch.setattr(certificate, "find_certificates", lambda review, _: dict.fromkeys(review.aims, Leaf("sweep")))
    data = packed(ZONES)
    record = verify("d.zip", data)
    assert (record.verified, record.complete, record.verdict_complete) == (True, False, False)
    assert {(optimum.exact_bound, optimum.beaten_by) for optimum in record.optima} == {(150, None)}
    assert verify("d.zip", data, 60).settled


@pytest.mark.parametrize("kinds", [("minimum",), KINDS], ids=["independent", "every kind"])
def test_an_honest_dossier_proves_the_enumerated_optimum_and_a_forged_one_is_never_complete(kinds):
    counts = Counter()
    for seed in range(3 * TIMES):
        files = zonal.random_zonal(seed, kinds)
        case = load(files)
        lower = zonal.zonal_lower_limits(case)
        shortfall, cost = zonal.zonal_optimum(zonal.zonal_outcomes(case), lower)
        record = verify("d.zip", packed(files))
        band = next(optimum for optimum in record.optima if (optimum.objective, optimum.volume) == ("bid", "band"))
        assert (band.complete, band.exact_bound) == (True, case.auction.rules.euros(cost)), seed
        if shortfall < sum(lower.values()) and case.auction.has_zonal_prices:
            assert not verify("d.zip", rehashed(passed_off(files, {}))).verified, seed
            counts["forged"] += 1
        counts["honest"] += 1
    print(dict(counts))
