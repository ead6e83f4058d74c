"""Whatever a dossier states is worked out again, or is named as not checked."""

import json
import os
import random
import shlex
from collections import Counter
from dataclasses import replace
from typing import get_args

import openpyxl
import pytest
from cases import load, reserve_files, rpas_files, tertiary_files, write
from dossiers import DAY, RPAS, SRAD, ZONES, checked, edited, packed, put, rehashed, remove
from places import STORED

import escalera
from escalera.adapters.cases.loading import case_from_files
from escalera.adapters.dossier.verification import verify
from escalera.adapters.dossier.writing import write_dossier
from escalera.adapters.language import Language
from escalera.adapters.reports.verification import verification_brief
from escalera.adapters.tables.archives import unzip
from escalera.auditing import certificate
from escalera.auditing.auction_audit import AuctionAudit
from escalera.auditing.evidence import Proof, SolverOutcome, Status
from escalera.auditing.proof.checker import Leaf, Method, Node
from escalera.auditing.review import Verdict
from escalera.models.tertiary.operation import EnergyKind

TIMES = int(os.environ.get("ESCALERA_SEEDS", "1"))
OFFERS = "A 1 up 1 10 50 d; B 1 up 1 10 44 i; C 1 up 1 10 2 i; S 1 up 1 1 1 i"
AS_BID = '[rules]\npricing = "pay_as_bid"\ntolerance = 0'
# The merit order takes S, and then only A fits: 1 + 9 × 50 = 451. B would cost 440, and C only 20.
DEAR = reserve_files(10, OFFERS, AS_BID, awards="unit period direction block mw; S 1 up 1 1; A 1 up 1 9")
CHEAPEST = reserve_files(10, OFFERS, AS_BID, awards="unit period direction block mw; C 1 up 1 10")
# Period 1 could have been filled. Period 2 could not.
SHORT = reserve_files(
    "1 up 10; 2 down 10",
    "A 1 up 1 10 5 d; A 2 down 1 6 5 d; B 1 up 1 8 7 d 3",
    awards="unit period direction block mw; A 1 up 1 4; A 2 down 1 6",
)
UNCOVERED = tertiary_files("A 1 up 1 10 10; B 1 up 1 10 11", "1 0 up 25")
WORDS = [
    *(get_args(words) for words in (Verdict, Status, SolverOutcome, Method)),
    [kind.value for kind in EnergyKind],
    ("up", "down"),
    ("published", "procedure"),
    ("awarded", "trimmed", "beyond_margin", "passed_over", "minimum_too_large", "would_overshoot", "over_headroom"),
    ("A", "B", "C"),
    ("north", "middle", "south"),
    ("all", "winners"),
]


def values(document, path=()):
    """Yield the path and the value of everything inside a JSON document, at any depth."""
    if isinstance(document, dict | list):
        for key, inner in document.items() if isinstance(document, dict) else enumerate(document):
            yield (*path, key), inner
            yield from values(inner, (*path, key))


def other_values(old, rng):
    """Values that a reader would believe in the place of `old`."""
    if isinstance(old, dict):
        return [old | {"remark": None}, {}] if old else [{"remark": None}]
    if isinstance(old, list):
        return [[], [*old, old[-1]]] if old else [[{}]]
    if old is None or isinstance(old, bool):
        return [other for other in (True, False, None) if other is not old]
    if isinstance(old, str):
        alike = next((words for words in WORDS if old in words), [old + "1"])
        return [rng.choice([word for word in alike if word != old])]
    return [old + rng.choice((-1, 1))]


def alterations(files, rng):
    """For each field of each member, in a row drawn at random: other values and, now and then, none at all."""
    for member in ("manifest.json", "rules.json", "results.json", "optima.json"):
        by_field = {}
        for path, old in values(json.loads(files[member])):
            if path[0] != "sha256":
                field = tuple(key if isinstance(key, str) else "row" for key in path)
                by_field.setdefault(field, []).append((path, old))
        for candidates in by_field.values():
            path, old = rng.choice(candidates)
            changes = [put(new) for new in other_values(old, rng)]
            if isinstance(old, dict | list) or rng.random() < 0.2:
                changes = [rng.choice([*changes, remove])]
            for change in changes:
                yield member, path, edited(files, member, path, change)


def is_named(record, member, path):
    """Whether just this value is listed. That the table which holds it is listed is not enough."""
    keys = [key for key in path if isinstance(key, str)]
    field = keys[0] if member == "manifest.json" else ".".join(keys)
    row = next((key + 1 for key in path if isinstance(key, int)), None)
    listed = [entry for entry in record.not_checked if entry.rows is None or row in entry.rows]
    listed += [entry for entry in record.superseded if entry.row == row]
    return any((entry.member, entry.field) == (member, field) for entry in listed)


def unproved(files, monkeypatch, tree):
    """The dossier of an audit that ran out of time before it found anything better than the published awards."""
    report = escalera.audit(load(files))._audit
    review = report.review
    proof = Proof(review.audited.allocation, "feasible", 0, "unfinished", "unfinished")
    evidence = replace(report.evidence, proofs=dict.fromkeys(report.evidence.proofs, proof))
    monkeypatch.setattr(certificate, "find_certificates", lambda *_: dict.fromkeys(evidence.proofs, tree))
    return unzip("d.zip", write_dossier(AuctionAudit.of(review, evidence), files))


CASES = {"srad": SRAD, "rpas": RPAS, "reserve": SHORT, "zones": ZONES, "tertiary": DAY, "uncovered": UNCOVERED}


@pytest.mark.parametrize("name", [*CASES, "srad-dossier-1", "reserve-dossier-2"])
def test_each_kind_of_value_that_is_altered_is_refused_or_named_as_not_checked(name):
    files = unzip("d.zip", packed(CASES[name]) if name in CASES else (STORED / f"{name}.zip").read_bytes())
    honest, counts = checked(files), Counter()
    assert honest.complete
    for seed in range(TIMES):
        for member, path, altered in alterations(files, random.Random(seed)):
            try:
                record = checked(altered)
            except escalera.InputError:
                counts["refused"] += 1
                continue
            if not record.verified:
                counts["refused"] += 1
            elif path[0] in ("certificates", "multipliers"):  # Another proof states nothing: it works, or it does not.
                assert record.losses == honest.losses or not record.complete, path
                counts["another proof"] += 1
            elif path == ("versions",) and "versions" not in json.loads(altered[member]):
                counts["no longer stated"] += 1
            else:
                assert is_named(record, member, path), (member, path)
                assert (record.verdict, record.losses) == (honest.verdict, honest.losses), (member, path)
                counts["named"] += 1
    print(name, dict(counts))
    assert counts["refused"] > 100
    assert counts["named"]


def test_members_that_are_not_read_are_named():
    extra = {"report.html": b"All is well.", "inputs/notes.txt": b"All is well."}
    files = unzip("d.zip", packed(SRAD)) | extra
    unread = {entry.member for entry in checked(files).not_checked if entry.reason == "not_read"}
    assert unread == {"README.txt", *extra, *(name for name in files if name.startswith("models/"))}


def test_a_key_that_is_stated_twice_is_refused():
    files = unzip("d.zip", packed(SRAD))
    twice = files["results.json"].replace(b'"verdict"', b'"verdict": "invalid", "verdict"')
    assert '"verdict" is there twice' in checked(files | {"results.json": twice}).checks[-1].faults[0]


def test_a_beaten_leaf_does_not_hide_what_another_leaf_may_hold(monkeypatch):
    without_c = Node(2, awarded=Leaf("prices"), left_out=Leaf("sweep"))
    record = checked(unproved(DEAR, monkeypatch, without_c))
    assert {(row.least, row.most) for row in record.losses} == {(0, 451)}
    assert {row.beaten_by.cost for row in record.optima} == {440}


def test_solving_narrows_the_loss_of_a_beaten_optimum_to_the_truth(monkeypatch):
    files = unproved(DEAR, monkeypatch, Node(2, awarded=Leaf("prices"), left_out=Leaf("sweep")))
    assert {row.most for row in verify("d.zip", rehashed(files), 60).losses} == {451 - 20}


@pytest.mark.parametrize("files", [DEAR, CHEAPEST], ids=["deviates", "conforms"])
def test_a_verdict_that_rests_on_a_status_is_not_passed_as_checked(files, monkeypatch):
    record = checked(unproved(files, monkeypatch, Leaf("sweep")))
    assert (record.verified, record.verdict, record.verdict_complete) == (True, "inconclusive", False)
    assert is_named(record, "results.json", ["verdict"])
    assert checked(unzip("d.zip", packed(files))).verdict_complete is True


@pytest.mark.parametrize(("row", "truth"), [(0, True), (1, False)])
def test_whether_a_floor_can_be_reached_is_worked_out_again(row, truth):
    files, path = unzip("d.zip", packed(SHORT)), ("periods", row, "reachable")
    assert not is_named(checked(files), "results.json", path)
    assert not checked(edited(files, "results.json", path, put(not truth))).verified


def test_a_floor_that_only_a_solver_can_rule_out_is_named_as_not_checked():
    # The series would fill period 1, but it passes the ceiling of period 2.
    files = unzip("d.zip", packed(rpas_files([40, 10], "S 1 1 40 5 a; S 2 1 40 5 a; B 2 1 10 1 d")))
    assert is_named(checked(files), "results.json", ("periods", 0, "reachable"))


def test_options_that_change_the_case_are_told(cli, tmp_path):
    target = tmp_path / "d.zip"
    cli("audit", write(tmp_path / "case", SRAD), "--set", "max_price=30", "--set", "hours=100", "--dossier", target)
    record = json.loads(cli("verify", target, "--json").out)
    assert (record["overrides"], record["options"]) == (["max_price = 30"], {"max_price": "30", "hours": "100"})
    assert "options.json sets max_price = 30" in cli("verify", target).out


def test_the_loss_is_also_given_over_the_hours_of_service(cli, tmp_path):
    (tmp_path / "d.zip").write_bytes(packed(SRAD))
    total = (60 * 25 - 60 * 12) * 100
    record = json.loads(cli("verify", tmp_path / "d.zip", "--json").out)
    assert {"objective": "payment", "gap": "choice_gap", "least": total, "most": total} in record["total_losses"]
    assert "Over the 100 hours of service it is 78,000.00 € in payment" in cli("verify", tmp_path / "d.zip").out


def workbook(folder):
    """Write the SRAD case as a workbook with an awkward name, and return the arguments that audit it."""
    book = openpyxl.Workbook()
    book.active.title = "case"
    for row in (("key", "value"), ("market", "srad"), ("requirement_mw", 60)):
        book.active.append(row)
    sheet = book.create_sheet("offers")
    for line in SRAD["offers.csv"].decode().splitlines():
        sheet.append(line.split(","))
    book.save(folder / "the auction's book.xlsx")
    return [folder / "the auction's book.xlsx"]


def lone_table(folder):
    """Write only the offers, and return the arguments that audit them with flags for the rest."""
    (folder / "bids.csv").write_bytes(SRAD["offers.csv"])
    return [folder / "bids.csv", "--market", "srad", "--requirement", "60"]


def folder_with_an_option(folder):
    """Write the SRAD case as a folder, and return the arguments that audit it with one more setting."""
    return [write(folder / "case", SRAD), "--set", "max_price=20"]


@pytest.mark.parametrize("arguments", [workbook, lone_table, folder_with_an_option])
def test_the_command_in_the_readme_makes_the_audit_again(arguments, cli, tmp_path, monkeypatch):
    first = json.loads(cli("audit", *arguments(tmp_path), "--dossier", tmp_path / "d.zip", "--json").out)
    for name, data in unzip("d.zip", (tmp_path / "d.zip").read_bytes()).items():
        (tmp_path / "unzipped" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "unzipped" / name).write_bytes(data)
    monkeypatch.chdir(tmp_path / "unzipped")
    program, *words = shlex.split((tmp_path / "unzipped/README.txt").read_text("utf-8").splitlines()[-1])
    again = json.loads(cli(*words, "--json").out)
    assert (program, again["verdict"], again["costs"]) == ("escalera", first["verdict"], first["costs"])
    assert (tmp_path / "unzipped/report.html").exists()


def test_the_page_tells_the_options_the_total_and_what_is_not_checked():
    options = {"max_price": "30"}
    report = escalera.audit(case_from_files(SRAD, options))
    record = verify("d.zip", write_dossier(report._audit, SRAD, options))
    page = verification_brief(record).page("d.zip", Language("en")).decode()
    for text in ("max_price = 30", "78,000.00", "over 100 hours of service", "results.json: optima.highs"):
        assert text in page


def test_the_page_names_what_is_superseded():
    record = verify("d.zip", (STORED / "reserve-short-dossier-2.zip").read_bytes())
    assert "results.json: verdict" in verification_brief(record).page("d.zip", Language("es")).decode()
