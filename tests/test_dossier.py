"""A dossier verifies with no solver, and fails once anything in it is altered."""

import hashlib
import json
import random
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import highspy
import pytest
from cases import load, rpas_files, srad_files, write

import escalera
from escalera.adapters.dossier import dossier
from escalera.adapters.reading.archives import unzip, zipped
from escalera.adapters.verification import verify
from escalera.auditing import bounds
from escalera.auditing.evidence import Proof
from escalera.auditing.report import AuctionReport
from escalera.models.offers import Product
from escalera.models.pricing import value

SRAD = srad_files(60, "A 1 50 10 d; B 1 30 12 i; C 1 40 25 d", "hours = 100", awards="unit mw; A 50; C 10")
RPAS = rpas_files([100, 40, 30], "S 1 1 40 5 a; S 2 1 40 5 a; A 1 1 90 20 d; B 2 1 30 1 d; B 2 2 60 30 d; C 3 1 10 1 i")
STORED = Path(__file__).parent / "stored"


def packed(files):
    return dossier(escalera.audit(load(files)), files)


def rehashed(files):
    manifest = json.loads(files.pop("manifest.json"))
    manifest["sha256"] = {name: hashlib.sha256(data).hexdigest() for name, data in files.items()}
    return zipped(files | {"manifest.json": json.dumps(manifest).encode()})


def failed(data):
    return next((check["check"] for check in verify("d.zip", data).checks if check["faults"]), None)


def test_srad_is_verified_to_the_cent_with_no_solver_loaded(cli, tmp_path):
    target = tmp_path / "audit.zip"
    assert cli("audit", write(tmp_path / "case", SRAD), "--dossier", target).code == 0
    blocked = (
        "import sys; sys.modules.update(highspy=None, ortools=None); from escalera.adapters.cli import main; main()"
    )
    verified = json.loads(subprocess.check_output([sys.executable, "-c", blocked, "verify", target, "--json"]))
    assert [(o["exact_bound"], o["unverified"]) for o in verified["optima"]] == [(660, 0), (720, 0), (630, 0), (684, 0)]
    assert verified["sha256"] == hashlib.sha256(target.read_bytes()).hexdigest()


@pytest.mark.parametrize("files", [SRAD, RPAS], ids=["srad", "rpas"])
def test_another_reader_solves_the_mps_files_to_the_same_optima(files, tmp_path):
    contents, euros = unzip("d.zip", packed(files)), load(files).call.rules.euros
    expected = {f"{o['objective']}-{o['volume']}": o["cost"] for o in json.loads(contents["results.json"])["optima"]}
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
        ("models/bid-band.mps", b"cost 1000", b"cost 1001", "models"),
    ],
)
def test_an_alteration_fails_with_or_without_new_hashes(name, old, new, check):
    files = unzip("d.zip", packed(SRAD))
    assert old in files[name]
    files[name] = files[name].replace(old, new)
    assert failed(zipped(files)) == "hashes"
    assert failed(rehashed(files)) == check


def test_a_consistent_dossier_that_calls_the_procedure_optimal_is_refuted_by_the_dynamic_programme():
    report = escalera.audit(load(SRAD))
    review, greedy = report._review, report._review.record.allocation
    cost = value(review.auction, greedy).cost
    proofs = {
        aim: Proof(greedy, "optimal", cost(aim.objective), "reduced", "unreduced") for aim in report._evidence.proofs
    }
    evidence = replace(report._evidence, proofs=proofs)
    forged = verify("d.zip", dossier(AuctionReport.of(review, evidence), SRAD))
    assert "the dynamic programme finds 660.00 €" in forged.checks[-1]["faults"][0]


@pytest.mark.parametrize("seed", range(15))
def test_the_dynamic_programme_agrees_with_highs_on_auctions_of_real_size(seed):
    rng = random.Random(seed)
    offers = ";".join(
        f"U{n} 1 {rng.randint(1, 50)} {rng.randint(1000, 1500) / 100} {rng.choice('diiiiiiii')}" for n in range(300)
    )
    case = load(srad_files(rng.randint(50, 3000), offers))
    band, ladder, euros = (
        case.auction.bands[Product(1)],
        bounds.ladders(case.auction)[Product(1)],
        case.call.rules.euros,
    )
    greedy = escalera.clear(case, "procedure")._valuation.bid_cost
    assert euros(bounds.least_bid(ladder, band.floor, band.ceiling, greedy)) == escalera.clear(case).bid_cost
    assert (
        euros(bounds.least_payment(ladder, band.floor, band.ceiling))
        == escalera.clear(case, objective="payment").payment
    )


@pytest.mark.parametrize(
    "data", [b"", b"PK\x03\x04", zipped({"a": b""}), zipped({"manifest.json": b'{"format": 2, "sha256": {}}'})]
)
def test_what_is_no_dossier_is_bad_input(data, cli, tmp_path):
    (tmp_path / "d.zip").write_bytes(data)
    ran = cli("verify", tmp_path / "d.zip")
    assert (ran.code, "d.zip" in ran.err) == (2, True)


@pytest.mark.parametrize("market", ["srad", "rpas"])
def test_dossiers_of_format_1_still_verify(market, cli):
    assert cli("verify", STORED / f"{market}-dossier-1.zip").code == 0
