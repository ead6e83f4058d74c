"""`escalera batch`, on local processes and on a real Dask cluster."""

import csv
import json
import re
import shutil
import subprocess
import sys
import threading

import pytest
from distributed import LocalCluster
from servers import auction, until

from benchmarks.generators import Ladder


def write(path, **changes):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(auction() | changes))


@pytest.fixture
def cases(tmp_path):
    # The procedure buys A and 40 MW of C, and pays 100 × 30. A and B would do, for 100 × 11.
    write(tmp_path / "cases/2024/one.json", date="2024-01-02")
    write(tmp_path / "cases/2025/one.json", date="2025-01-02", hours=10)
    (folder := tmp_path / "cases/2024/=two").mkdir()
    (folder / "case.toml").write_text('market = "srad"\nrequirement_mw = 10\ndate = 2024-01-01')
    (folder / "offers.csv").write_text("unit,block,mw,price,type\nA,1,20,5,divisible")
    return tmp_path / "cases"


def table(path, *columns):
    return [tuple(row[column] for column in columns) for row in csv.DictReader(path.read_text().splitlines())]


def losses(out):
    return [(case, loss and float(loss)) for case, loss in table(out / "summary.csv", "case", "payment_loss")]


EXPECTED = [("cases/2024/=two", 0), ("cases/2024/one.json", 1900), ("cases/2025/one.json", 19000)]


def test_every_case_is_audited_and_summed_up(cli, cases, tmp_path):
    ran = cli("batch", cases, cases / "2024", "--out", out := tmp_path / "out")
    assert (ran.code, losses(out)) == (0, EXPECTED)
    assert "20,900.00 € in payment" in ran.out
    assert table(out / "units.csv", "unit", "cases_passed_over", "prices_set") == [
        ("A", "0", "1"),
        ("B", "2", "0"),
        ("C", "0", "2"),
    ]
    assert "20,900.00" in (out / "summary.html").read_text()
    assert all((out / report).exists() for (report,) in table(out / "summary.csv", "report"))


def test_a_bad_case_does_not_stop_the_rest_and_a_second_run_does_only_what_changed(cli, cases):
    write(cases / "bad.json", requirement_mw="many")
    ran = cli("batch", cases, "--out", out := cases / "out", "--workers", 1)
    assert (ran.code, losses(out)) == (2, [*EXPECTED, ("cases/bad.json", "")])
    assert 'bad.json, requirement_mw: "many" is not a number' in ran.err

    written = {path: path.stat().st_mtime_ns for path in out.glob("cases/one*")}
    write(cases / "bad.json", awards=[{"unit": "A", "mw": 50}, {"unit": "B", "mw": 50}])
    (cases / "2024/=two/offers.csv").write_text("unit,block,mw,price,type\nA,1,20,6,divisible")
    ran = cli("batch", cases, "--out", out, "--workers", 1)
    assert (ran.code, "4 cases, of which 2 done before" in ran.out) == (1, True)
    assert written == {path: path.stat().st_mtime_ns for path in out.glob("cases/one*")} != {}
    assert table(out / "summary.csv", "payment")[0] == ("60.00",)
    assert table(out / "units.csv", "cases_passed_over")[1] == ("2",)
    assert "of which 0 done" in cli("batch", cases, "--out", out, "--set", "max_price=99", "--workers", 1).out


def test_what_was_not_proved_is_tried_again(cli, tmp_path):
    cli("example", "rpas", tmp_path / "case")
    for _ in range(2):
        ran = cli("batch", tmp_path / "case", "--out", tmp_path / "out", "--time-limit", 0)
        assert (ran.code, "of which 0 done" in ran.out, "NOT proved" in ran.out) == (3, True, True)


def test_nothing_to_audit_is_an_error(cli, tmp_path):
    assert "no case is there" in cli("batch", tmp_path, "--out", tmp_path / "out").err
    assert "no such folder" in cli("batch", tmp_path / "none", "--out", tmp_path / "out").err
    assert "a folder of its own" in cli("batch", tmp_path, "--out", tmp_path).err


def test_a_dask_cluster_does_the_same_with_no_shared_disk(cli, cases, tmp_path, monkeypatch):
    (elsewhere := tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(elsewhere)
    addresses = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **addresses) as cluster, cluster.get_client() as client:
        monkeypatch.chdir(tmp_path)
        ran = cli("batch", "cases", "--out", "out", "--scheduler", cluster.scheduler_address)
        done = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert (ran.code, losses(tmp_path / "out"), sum(done.values())) == (0, EXPECTED, 3)
    assert not list(elsewhere.iterdir())


def test_a_moved_folder_is_not_done_again(cli, cases, tmp_path):
    cli("batch", cases, "--out", cases / "out", "--workers", 1)
    moved = cases.rename(tmp_path / "elsewhere")
    assert "3 cases, of which 3 done before" in cli("batch", moved, "--out", moved / "out").out
    assert [case for case, _ in losses(moved / "out")] == [case.replace("cases", "elsewhere") for case, _ in EXPECTED]


def test_a_lost_scheduler_stops_the_batch_and_what_is_done_is_kept(cli, cases, tmp_path):
    slow = Ladder("headroom", 50, 96).write(cases / "2026")
    command = [sys.executable, "-m", "distributed.cli.dask_scheduler", "--host", "127.0.0.1", "--port", "0"]
    scheduler = subprocess.Popen(
        [*command, "--no-dashboard", "--dashboard-address", "127.0.0.1:0"], stderr=subprocess.PIPE, text=True
    )
    address = next(found[0] for line in scheduler.stderr if (found := re.search(r"tcp://\S+", line)))
    options = (
        "--no-nanny",
        "--nthreads",
        "1",
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
    )
    worker = subprocess.Popen(
        [sys.executable, "-m", "distributed.cli.dask_worker", address, *options], stderr=subprocess.DEVNULL
    )
    threading.Thread(
        target=lambda: until(lambda: len([*tmp_path.glob("out/cases/*.done")]) == 3) and scheduler.kill()
    ).start()
    try:
        ran = cli("batch", cases, "--out", tmp_path / "out", "--scheduler", address)
    finally:
        for process in (scheduler, worker):
            process.kill()
            process.communicate()
    assert (ran.code, "the scheduler was lost" in ran.err) == (3, True)
    shutil.rmtree(slow)
    assert "3 cases, of which 3 done before" in cli("batch", cases, "--out", tmp_path / "out").out


@pytest.mark.skipif(sys.platform == "win32", reason="Windows allows no such name")
def test_a_folders_name_cannot_act_on_the_terminal(cli, tmp_path):
    folder = tmp_path / "a\x1b]0;title\x07\x9bb"
    said = [cli("example", "srad", folder / "good"), cli("audit", folder / "none")]
    write(folder / "bad\x1b[2J.json", requirement_mw="many")
    said.append(cli("batch", folder, "--out", folder / "out", "--workers", 1))
    for ran in said:
        assert "\\x1b" in ran.out + ran.err
        assert (ran.out + ran.err).replace("\n", "").isprintable()
