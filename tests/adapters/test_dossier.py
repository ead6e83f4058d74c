"""A dossier verifies with no solver, and fails once anything in it is altered."""

import hashlib
import json
import random
import subprocess
import sys
from dataclasses import replace
from decimal import Decimal

import highspy
import pytest
from cases import load, srad_files, write
from dossiers import DAY, LINKS, RPAS, SRAD, ZONES, packed, rehashed
from places import STORED

import escalera
from escalera.adapters.dossier.verification import verify
from escalera.adapters.dossier.writing import write_dossier
from escalera.adapters.tables.archives import unzip, zipped
from escalera.auditing import certificate
from escalera.auditing.auction_audit import AuctionAudit
from escalera.auditing.checked_optima import LossRange
from escalera.auditing.evidence import AIMS, Proof
from escalera.auditing.proof import search
from escalera.auditing.proof.checker import Checker, Claim, Leaf
from escalera.auditing.tertiary.audit import TertiaryAudit
from escalera.auditing.tertiary.review import DayEvidence
from escalera.models.offers import Product
from escalera.models.pricing import value
from escalera.solvers.tertiary.exact import HindsightOptimum


def failed(data):
    """The name of the check that this zip fails, or None if it verifies."""
    return next((check.check for check in verify("d.zip", data).checks if check.faults), None)


def test_srad_is_verified_to_the_cent_with_no_solver_loaded(cli, tmp_path):
    target = tmp_path / "audit.zip"
    assert cli("audit", write(tmp_path / "case", SRAD), "--dossier", target).code == 0
    blocked = (
        "import sys; sys.modules.update(highspy=None, ortools=None); from escalera.adapters.cli import main; main()"
    )
    verified = json.loads(subprocess.check_output([sys.executable, "-c", blocked, "verify", target, "--json"]))
    assert [optimum["exact_bound"] for optimum in verified["optima"]] == [660, 720, 630, 684, 660, 720]
    assert (verified["complete"], {optimum["unverified"] for optimum in verified["optima"]}) == (True, {0})
    assert verified["sha256"] == hashlib.sha256(target.read_bytes()).hexdigest()


@pytest.mark.parametrize("files", [SRAD, RPAS, ZONES], ids=["srad", "rpas", "zones"])
def test_another_reader_solves_the_mps_files_to_the_same_optima(files, tmp_path):
    contents, euros = unzip("d.zip", packed(files)), load(files).call.rules.euros
    optima = json.loads(contents["results.json"])["optima"]
    expected = {f"{optimum['objective']}-{optimum['volume']}": optimum["cost"] for optimum in optima}
    if files is RPAS:
        expected["shortfall-band"] = euros(270 - 100)  # Period 3 has 10 MW for a floor of 27.
    for name, cost in expected.items():
        (tmp_path / "model.mps").write_bytes(contents[f"models/{name}.mps"])
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("mip_rel_gap", 0)
        highs.readModel(str(tmp_path / "model.mps"))
        highs.run()
        assert euros(round(highs.getObjectiveValue())) == cost


@pytest.mark.parametrize(
    ("name", "old", "new", "check"),
    [
        ("inputs/awards.csv", b"C,10", b"C,11", "results"),
        ("inputs/offers.csv", b"30,12", b"30,13", "results"),
        ("inputs/offers.csv", b"30,12", b"30,x", "contents"),
        ("rules.json", b'"0.05"', b'"0.10"', "contents"),
        ("results.json", b'"conforms"', b'"deviates"', "results"),
        ("results.json", b'"audited": 1500.0', b'"audited": 1400.0', "results"),
        ("results.json", b'"audited_mw": 50.0', b'"audited_mw": 49.0', "results"),
        ("results.json", b'"bound": 660.0', b'"bound": 650.0', "optima"),
        ("results.json", b'"costs"', b'"other"', "contents"),
        (
            "optima.json",
            b'"B", "period": 1, "block": 1, "mw": 30',
            b'"B", "period": 1, "block": 1, "mw": 29',
            "feasibility",
        ),
        ("optima.json", b'"mw": 27.0', b'"mw": 28.0', "results"),
        ("optima.json", b"{", b"[", "contents"),
        ("optima.json", b'"multiplier": ', b'"multiplier": 1', "optima"),
        ("optima.json", b'"multiplier": ', b'"multiplier": 0.', "contents"),
        ("optima.json", b'"sweep"', b'"trust"', "contents"),
        ("optima.json", b'"certificates"', b'"multipliers"', "contents"),
    ],
)
def test_an_alteration_fails_with_or_without_new_hashes(name, old, new, check):
    files = unzip("d.zip", packed(SRAD))
    assert old in files[name]
    files[name] = files[name].replace(old, new)
    assert failed(zipped(files)) == "hashes"
    assert failed(rehashed(files)) == check


def forged(files, status="optimal"):
    """A consistent dossier whose optima are the procedure's own awards."""
    report = escalera.audit(load(files))._audit
    review, greedy = report.review, report.review.replay.allocation
    cost = value(review.auction, greedy).cost
    proofs = {
        aim: Proof(greedy, status, cost(aim.objective) if status == "optimal" else 0, "reduced", "unreduced")
        for aim in report.evidence.proofs
    }
    return write_dossier(AuctionAudit.of(review, replace(report.evidence, proofs=proofs)), files)


def test_a_dearer_optimum_is_refuted_by_the_certificates_own_tables():
    record = verify("d.zip", forged(SRAD))
    assert "the dynamic programme finds 660.00 €" in record.checks[-1].faults[0]
    assert (record.verified, record.complete) == (False, False)


def test_a_dearer_optimum_with_a_weak_certificate_gives_a_range_and_fails_when_solved(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(certificate, "find_certificates", lambda *_: dict.fromkeys(AIMS, Leaf("prices")))
    (tmp_path / "d.zip").write_bytes(forged(SRAD))
    last = cli("verify", tmp_path / "d.zip").out.splitlines()[-1]
    assert "NOT complete. The loss for the same MW is between 0.00 and 1,500.00 € an hour in payment" in last
    assert "verifies" not in last
    assert json.loads(cli("verify", tmp_path / "d.zip", "--json").out)["complete"] is False
    solved = cli("verify", tmp_path / "d.zip", "--solve")
    assert (solved.code, "HiGHS finds 720.00 € against its 1,500.00 €" in solved.out) == (1, True)


def test_an_optimum_that_was_honestly_unproved_verifies_with_the_loss_as_a_range():
    record = verify("d.zip", forged(SRAD, "feasible"), 60)
    assert (record.verified, record.complete, record.settled) == (True, False, False)
    assert LossRange(objective="payment", gap="choice_gap", least=0, most=780) in record.losses


def test_a_pruned_branch_is_never_complete(monkeypatch):
    monkeypatch.setattr(search, "STATES_A_LEAF", 1)
    files = unzip("d.zip", packed(LINKS))
    assert verify("d.zip", rehashed(dict(files))).complete

    def pruned(change):
        """What `verify` finds once one tree has been replaced by `change(tree)`."""
        optima = json.loads(files["optima.json"])
        optima["certificates"]["bid-band"] = change(optima["certificates"]["bid-band"])
        return verify("d.zip", rehashed(files | {"optima.json": json.dumps(optima).encode()}))

    assert not pruned(lambda tree: {key: part for key, part in tree.items() if key != "left_out"}).verified
    assert not pruned(lambda tree: tree | {"left_out": tree}).verified
    assert not pruned(lambda tree: tree | {"awarded": {"method": "prices"}}).complete
    assert not pruned(lambda tree: tree["left_out"]).complete


def test_only_format_1_is_tied_to_the_bytes_of_its_models():
    for data, check in ((packed(SRAD), None), ((STORED / "srad-dossier-1.zip").read_bytes(), "models")):
        files = unzip("d.zip", data)
        assert failed(rehashed(files | {"models/bid-band.mps": b"* Written another way."})) == check


def test_a_tertiary_day_is_verified_whole():
    record = verify("d.zip", packed(DAY))
    saving = Decimal("8.75") * (40 - 1)
    assert record.complete
    assert record.losses == (LossRange(objective="bid", gap="hindsight", least=saving, most=saving),)


@pytest.mark.parametrize(
    ("name", "old", "new", "check"),
    [
        ("inputs/offers.csv", b"10,50", b"10,51", "results"),
        ("optima.json", b'"mw": 10.0', b'"mw": 9.0', "feasibility"),
        ("optima.json", b'"unit": "B"', b'"unit": "A"', "feasibility"),
        ("optima.json", b'"unit": "B"', b'"unit": "Z"', "contents"),
        ("optima.json", b'"each_slice_is_served": [', b'"each_slice_is_served": [1', "optima"),
        ("results.json", b'"conforms"', b'"deviates"', "results"),
    ],
)
def test_an_altered_tertiary_dossier_fails(name, old, new, check):
    files = unzip("d.zip", packed(DAY))
    assert old in files[name]
    assert failed(rehashed(files | {name: files[name].replace(old, new)})) == check


def test_a_tertiary_dossier_that_hides_its_saving_is_not_complete_and_fails_when_solved():
    report = escalera.audit(load(DAY))._audit
    review = report.review
    evidence = DayEvidence(True, HindsightOptimum(review.replay.slices, review.procedure, review.procedure.bid_cost))
    data = write_dossier(TertiaryAudit.of(review, evidence), DAY)
    assert not verify("d.zip", data).complete
    assert verify("d.zip", data, 60).checks[-1].faults


@pytest.mark.parametrize("seed", range(15))
def test_the_dynamic_programme_agrees_with_highs_on_auctions_of_real_size(seed):
    rng = random.Random(seed)
    offers = ";".join(
        f"U{n} 1 {rng.randint(1, 50)} {rng.randint(1000, 1500) / 100} {rng.choice('diiiiiiii')}" for n in range(300)
    )
    case = load(srad_files(rng.randint(50, 3000), offers))
    lower = {Product(1): case.auction.bands[Product(1)].floor}
    for objective in ("bid", "payment"):
        least = escalera.clear(case, objective=objective)._clearing.valuation.cost(objective)
        dearer = Claim(objective == "payment", lower, 0, least + 1000)
        assert Checker(case.auction).bound(dearer, Leaf("sweep")) == (0, least, (0, least))


@pytest.mark.parametrize(
    "data",
    [
        b"",
        b"PK\x03\x04",
        zipped({"a": b""}),
        zipped({"manifest.json": b'{"format": 4, "sha256": {}}'}),
        zipped({"manifest.json": b'{"format": true, "sha256": {}}'}),
        zipped({"manifest.json": b'{"format": 3, "sha256": [[1, "a"], ["b", "c"]]}'}),
    ],
)
def test_what_is_no_dossier_is_bad_input(data, cli, tmp_path):
    (tmp_path / "d.zip").write_bytes(data)
    ran = cli("verify", tmp_path / "d.zip")
    assert (ran.code, "d.zip" in ran.err) == (2, True)


@pytest.mark.parametrize("path", sorted(STORED.glob("*-dossier-*.zip")), ids=lambda path: path.stem)
def test_stored_dossiers_still_verify(path, cli):
    ran = cli("verify", path, "--json")
    assert (ran.code, json.loads(ran.out)["complete"]) == (0, True)


def test_the_outcome_is_told_in_spanish(cli):
    text = cli("verify", STORED / "reserve-short-dossier-2.zip", "--lang", "es").out
    assert "blocks.reason en results.json (fila 2): afirma minimum_too_large, que ahora es passed_over." in text
    assert "El expediente queda verificado, y su demostración está completa." in text


def test_a_fault_is_told_in_spanish_but_stays_english_in_json(cli, tmp_path):
    (tmp_path / "d.zip").write_bytes(forged(SRAD))
    assert "la programación dinámica encuentra 660,00 €" in cli("verify", tmp_path / "d.zip", "--lang", "es").out
    checks = json.loads(cli("verify", tmp_path / "d.zip", "--lang", "es", "--json").out)["checks"]
    assert "the dynamic programme finds 660.00 €" in checks[-1]["faults"][0]
