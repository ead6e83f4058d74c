"""`escalera serve`, over HTTP against the real process."""

import io
import json
import re
import shutil
import socket
import sqlite3
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import jsonschema
import openpyxl
import psutil
import pytest
from places import STORED
from servers import auction, serving, until, uploads

from escalera import SolverError
from escalera.adapters.worker import Worker

TOKEN = {"Authorization": "Bearer made-up-secret"}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("service") / "data", "--workers", 2, "--max-upload-mb", 1) as running:
        yield running


def gone(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def test_a_json_case_is_cleared(server):
    response = server.post(method="procedure")
    assert (response.status_code, response.headers["location"]) == (202, f"/v1/runs/{response.json()['id']}")
    assert server.ended(response.json()["id"])["result"]["payment"] == 3000
    run = server.ended(server.start(objective="payment"))
    assert (run["state"], run["outcome"], run["result"]["payment"]) == ("done", "optimal", 1045)


def test_a_json_number_is_taken_exactly(server):
    case = auction()
    case["offers"][0]["mw"] = 1.234
    (rejected,) = server.ended(server.start("validate", case=case))["result"]["rejected_offers"]
    assert "1.234 MW" in rejected["message"]


@pytest.mark.parametrize(
    ("task", "example", "form"),
    [
        ("validate", "srad", "xlsx"),
        ("clear", "tertiary", "zip"),
        ("audit", "srad", "files"),
        ("settle", "settlement", "files"),
    ],
)
def test_each_task_and_form_gives_what_the_command_line_gives(server, cli, tmp_path, task, example, form):
    case, sent = tmp_path / ("case.xlsx" if form == "xlsx" else "case"), tmp_path / "sent"
    cli("example", example, case)
    sent.mkdir()
    if form != "files":
        shutil.copy(case if form == "xlsx" else shutil.make_archive(case, "zip", case), sent)
    response = server.http.post("/v1/runs", data={"task": task}, files=uploads(case if form == "files" else sent))
    assert server.ended(response.json()["id"])["result"] == json.loads(cli(task, case, "--json").out)


def test_report_workbook_and_dossier_can_be_downloaded(server, cli, tmp_path):
    run = server.ended(server.start("audit", name='<b>"día"', lang="es"))
    files = {kind: server.http.get(f"/v1/runs/{run['id']}/{kind}") for kind in run["downloads"]}
    assert "&lt;b&gt;&#34;día&#34;" in files["report"].text
    assert openpyxl.load_workbook(io.BytesIO(files["workbook"].content)).sheetnames[0] == "Resumen"
    assert files["dossier"].headers["content-disposition"] == f'attachment; filename="audit-{run["id"][:8]}.zip"'
    (tmp_path / "dossier.zip").write_bytes(files["dossier"].content)
    assert cli("verify", tmp_path / "dossier.zip").code == 0
    assert server.http.get(f"/v1/runs/{run['id']}/csv").status_code == 404


def test_bad_input_gets_422_with_the_command_lines_messages(server, cli, tmp_path):
    (tmp_path / "offers.csv").write_text("unit,block,mw,price,type\nA,1,ten,5,divisble\n")
    fields = {"task": "audit", "settings": '{"market": "srad", "requirement_mw": 5}'}
    response = server.http.post("/v1/runs", data=fields, files=uploads(tmp_path))
    said = cli("audit", tmp_path / "offers.csv", "--market", "srad", "--requirement", 5).err
    assert (response.status_code, response.json()["detail"]) == (422, said.strip())
    assert "offers.csv, row 2, mw" in said


@pytest.mark.parametrize(
    ("fields", "detail"),
    [
        ({"task": "solve"}, "task: Input should be"),
        ({"metod": "highs"}, 'did you mean "method"'),
        ({"task": "audit", "method": "cpsat"}, "method: is for the task clear"),
        ({"time_limit": 601}, "allows 600 seconds at most"),
        ({"case": None}, "give either a case"),
        ({"case": [1]}, "must be one JSON object"),
        ({"example": "settlement"}, "is not one to clear"),
        ({"name": "a\nb"}, "name: has control characters"),
    ],
)
def test_a_bad_order_gets_422(server, fields, detail):
    response = server.post(**fields)
    assert (response.status_code, detail in response.json()["detail"]) == (422, True)


def test_bodies_that_cannot_be_taken(server):
    def status(content, kind="application/json"):
        return server.http.post("/v1/runs", content=content, headers={"Content-Type": kind}).status_code

    assert status(b"{") == 422
    assert status(b"{}", "text/plain") == 415
    assert status(b" " * 1_000_001) == 413
    assert status(iter([b" " * 600_000] * 2)) == 413
    assert server.http.post("/v1/runs", data={"task": "audit"}, files={"files": b"x" * 1_000_001}).status_code == 413


def test_a_fault_that_only_the_work_finds_fails_the_run(server):
    run = server.ended(
        server.start("settle", case={"date": "2024-03-05", "rr": [{"quarter": 1, "unit": "A", "mwh": 1}]})
    )
    assert (run["state"], run["result"]) == ("failed", None)
    assert run["error"].startswith("rr_prices: the up price is missing")


def test_a_settlement_is_reconciled_with_a_statement(server):
    sent = {"against": ("theirs.csv", b"hour,unit,symbol,amount\n9,LOAD01,DCBANRAD,400")}
    response = server.http.post("/v1/runs", data={"task": "settle", "example": "settlement"}, files=sent)
    differences = server.ended(response.json()["id"])["result"]["differences"]
    assert [row["difference_amount"] for row in differences if row["cause"] == "amount"] == [-8.2]
    assert server.http.post("/v1/runs", data={"task": "audit", "example": "srad"}, files=sent).status_code == 422


def test_retries_with_one_key_make_one_run(server):
    key = {"Idempotency-Key": "retry"}
    with ThreadPoolExecutor(8) as clients:
        assert len(set(clients.map(lambda _: server.start(headers=key, name="once"), range(8)))) == 1
    assert [run["name"] for run in server.http.get("/v1/runs").json()["runs"]].count("once") == 1
    assert server.post(headers=key, case=auction(99)).status_code == 409


def test_twenty_clients_send_two_hundred_runs_and_none_is_lost_or_mixed_up(server):
    def client(number):
        sent = {mw: server.start(case=auction(mw, f"U{mw}"), method="procedure") for mw in range(number, number + 10)}
        return {mw: server.ended(run) for mw, run in sent.items()}

    with ThreadPoolExecutor(20) as clients:
        runs = {mw: run for ended in clients.map(client, range(200, 400, 10)) for mw, run in ended.items()}
    for mw, run in runs.items():
        assert {award["unit"]: award["mw"] for award in run["result"]["awards"]} == {
            "A": 60,
            f"U{mw}": 50,
            "C": mw - 110,
        }
    listed, query = [], {"limit": 37, "state": "done"}
    while query.get("before", 0) is not None:
        page = server.http.get("/v1/runs", params=query).json()
        listed, query = listed + [run["id"] for run in page["runs"]], query | {"before": page["next"]}
    assert len(listed) == len(set(listed))
    assert len({run["id"] for run in runs.values()} & set(listed)) == 200


def test_a_deleted_run_leaves_no_bid_in_the_store_and_no_log_holds_one(server):
    run = server.ended(server.start(case=auction(unit="CONFIDENTIAL")))["id"]
    assert "CONFIDENTIAL" in server.post(case=auction("CONFIDENTIAL")).json()["detail"]
    assert b"CONFIDENTIAL" in (server.data / "runs.sqlite").read_bytes()
    assert server.http.post(f"/v1/runs/{run}/cancel").status_code == 409
    assert [server.http.delete(f"/v1/runs/{run}").status_code for _ in range(2)] == [204, 404]
    assert not [path for path in (*server.data.iterdir(), server.log) if b"CONFIDENTIAL" in path.read_bytes()]
    assert f"run {run} (clear) done" in server.log.read_text()
    assert (server.data / "runs.sqlite").stat().st_mode & 0o077 == 0


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "https://elsewhere.example"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "same-site"},
        {"Host": "elsewhere.example"},
    ],
)
def test_another_sites_page_cannot_drive_it(server, headers):
    assert server.post(headers=headers).status_code == server.http.get("/v1/runs", headers=headers).status_code == 403
    assert server.post(headers={"Origin": server.url}).status_code == 202


def test_answers_fit_the_openapi_document(server):
    document, run = server.http.get("/openapi.json").json(), server.ended(server.start())["id"]

    def fits(value, content):
        jsonschema.validate(value, content["application/json"]["schema"] | {"components": document["components"]})

    fits({"task": "clear", "case": auction()}, document["paths"]["/v1/runs"]["post"]["requestBody"]["content"])
    for method, path, response in (
        ("post", "/v1/runs", server.post()),
        ("post", "/v1/runs", server.post(task="x")),
        ("get", "/v1/runs", server.http.get("/v1/runs")),
        ("get", "/v1/runs", server.http.get("/v1/runs?limit=0")),
        ("get", "/v1/runs/{id}", server.http.get(f"/v1/runs/{run}")),
        ("get", "/v1/runs/{id}", server.http.get("/v1/runs/none")),
        ("get", "/v1/runs/{id}/{download}", server.http.get(f"/v1/runs/{run}/dossier")),
        ("get", "/v1/runs/{id}/{download}", server.http.get(f"/v1/runs/{run}/result")),
        ("post", "/v1/runs/{id}/cancel", server.http.post(f"/v1/runs/{run}/cancel")),
    ):
        fits(response.json(), document["paths"][path][method]["responses"][str(response.status_code)]["content"])
    assert set(server.get(run)) == set(document["components"]["schemas"]["Run"]["properties"])


def test_every_guarded_route_needs_the_token(tmp_path):
    with serving(tmp_path / "data", "--token", "made-up-secret") as server:
        run, paths = server.start(headers=TOKEN), server.http.get("/openapi.json").json()["paths"]
        routes = [(method, path) for path, methods in paths.items() for method in methods if path != "/healthz"]
        assert len(routes) == 7
        for method, path in routes:
            assert paths[path][method]["security"]
            for headers in ({}, {"Authorization": "Bearer wrong"}, {"Authorization": "Bearer ñ".encode()}):
                address = path.format(id=run, download="report", name="srad")
                assert server.http.request(method, address, headers=headers).status_code == 401
        assert server.http.get(f"/v1/runs/{run}", headers=TOKEN).json()["state"] != "cancelled"


def test_it_does_not_start_unsafely(cli, tmp_path, server, monkeypatch):
    monkeypatch.delenv("ESCALERA_TOKEN", raising=False)
    assert "needs a token" in cli("serve", "--host", "0.0.0.0", "--data", tmp_path / "none").err
    assert "--token: must be" in cli("serve", "--token", "", "--data", tmp_path / "none").err
    assert "another service is using it" in cli("serve", "--port", 0, "--data", server.data).err
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "cannot be listened on" in cli("serve", "--port", taken.getsockname()[1], "--data", tmp_path / "a").err
    with closing(sqlite3.connect(tmp_path / "runs.sqlite")) as newer:
        newer.execute("PRAGMA user_version = 99")
    assert "schema 99 is newer" in cli("serve", "--port", 0, "--data", tmp_path).err


def test_while_it_solves_it_answers_queues_cancels_and_outlives_a_crash(tmp_path):
    with serving(tmp_path / "data", "--workers", 1, "--max-queue", 2) as server:
        slow = server.start_endless()
        assert until(lambda: server.get(slow)["progress"])["goal"] in ("payment", "shortfall")
        first, second = server.start(headers={"Idempotency-Key": "k"}), server.start()
        full = server.post()
        assert (full.status_code, "retry-after" in full.headers) == (429, True)
        assert server.start(headers={"Idempotency-Key": "k"}) == first
        for run in (first, slow):
            assert server.http.post(f"/v1/runs/{run}/cancel").json()["state"] == "cancelled"
        assert server.ended(second)["state"] == "done"
        assert [server.get(run)["state"] for run in (first, slow)] == ["cancelled"] * 2

        slow = server.start_endless()
        until(lambda: server.get(slow)["progress"])
        for child in server.children():
            with suppress(psutil.NoSuchProcess):
                child.kill()
        assert "process ended with code -9" in server.ended(slow)["error"]
        assert server.ended(server.start())["state"] == "done"


def test_accepted_runs_survive_kill_9_and_are_finished_after_the_restart(tmp_path):
    with serving(tmp_path / "data", "--workers", 1) as server:
        done = server.ended(server.start())
        slow, queued = server.start_endless(seconds=4), server.start(headers={"Idempotency-Key": "k"})
        assert [server.get(run)["state"] for run in (slow, queued)] == ["running", "queued"]
        children = server.children()
        server.process.kill()
        until(lambda: all(map(gone, children)))
    with serving(tmp_path / "data") as server:
        assert server.start(headers={"Idempotency-Key": "k"}) == queued
        assert [server.ended(run)["outcome"] for run in (slow, queued)] == ["feasible", "optimal"]
        assert server.get(done["id"]) == done


def test_a_store_of_schema_1_still_opens(tmp_path):
    shutil.unpack_archive(STORED / "runs-1.zip", tmp_path / "data")
    with serving(tmp_path / "data") as server:
        queued, done = server.http.get("/v1/runs").json()["runs"]
        assert server.get(done["id"])["result"]["payment"] == 3000
        assert re.search("payment 3,000.00", server.http.get(f"/v1/runs/{done['id']}/report").text)
        assert server.ended(queued["id"])["result"]["payment"] == 1045


def test_a_store_of_schema_2_still_opens(tmp_path):
    shutil.unpack_archive(STORED / "runs-2.zip", tmp_path / "data")
    with serving(tmp_path / "data") as server:
        (done,) = server.http.get("/v1/runs").json()["runs"]
        assert (done["state"], done["source"]) == ("done", "procedure")
        assert server.http.get(f"/v1/runs/{done['id']}/dossier").content.startswith(b"PK")


@pytest.mark.parametrize("stored", ["runs-1.zip", "runs-2.zip"])
def test_the_runs_of_earlier_releases_fit_the_openapi_document(tmp_path, stored):
    shutil.unpack_archive(STORED / stored, tmp_path / "data")
    with serving(tmp_path / "data") as server:
        schema = {
            "$ref": "#/components/schemas/Run",
            "components": server.http.get("/openapi.json").json()["components"],
        }
        for run in server.http.get("/v1/runs").json()["runs"]:
            jsonschema.validate(server.ended(run["id"]), schema)


def test_the_components_keep_the_names_that_generated_clients_know(server):
    released = (
        "Audit Award Batch Check ClearedPeriod Clearing Costs Difference Entry Explanation Figures Finding Health "
        "Optimum Page Period Problem Progress Remark Run Settlement Statement Summary Validation Verification"
    )
    assert set(released.split()) <= set(server.http.get("/openapi.json").json()["components"]["schemas"])


def test_work_that_overruns_is_stopped_and_the_worker_goes_on():
    with closing(Worker()) as worker:
        with pytest.raises(SolverError, match="was stopped before it ended"):
            worker.call(time.sleep, 500, seconds=0.2)
        with pytest.raises(SolverError, match="failed with ValueError;"):
            worker.call(int, "a bid", seconds=100)
        assert worker.call(abs, -1, seconds=100) == 1
