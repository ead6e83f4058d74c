"""What a supervisor, a program and an administrator ask of the service."""

import io
import json
import os
import signal
import sqlite3
import ssl
import subprocess
import sys
import zipfile
from importlib import import_module
from pathlib import Path

import httpx
import psutil
import pytest
import trustme
from jsonschema import Draft202012Validator
from listings import CURVES, RESULTS
from servers import Server, auction, serving, until

from escalera.adapters.examples import EXAMPLES
from escalera.adapters.tables.archives import zipped

CASE = {"case.json": json.dumps(auction()).encode()}
SCHEMAS = {"validate": "Validation", "clear": "Clearing", "audit": "Audit", "explain": "Explanation"}
SCHEMAS |= {"settle": "Settlement", "verify": "Verification", "batch": "Batch"}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("desk") / "data", "--workers", 2) as running:
        yield running


def fetched(server, run, download, **query):
    response = server.http.get(f"/v1/runs/{run['id']}/{download}", params=query)
    assert response.status_code == 200, response.text
    return response


def fits_its_schema(server, run):
    components = server.http.get("/openapi.json").json()["components"]
    for name, schema in SCHEMAS.items():
        errors = list(
            Draft202012Validator({"components": components, "$ref": f"#/components/schemas/{schema}"}).iter_errors(
                run["result"]
            )
        )
        assert bool(errors) == (name != run["task"]), (schema, errors[:1])
    return run["result"]


@pytest.mark.parametrize("name", ["srad", "rpas", "reserve", "tertiary", "settlement"])
def test_a_template_runs_as_it_is_and_each_result_fits_its_schema_alone(name, server):
    files = {"mine.xlsx": server.http.get(f"/v1/templates/{name}?lang=es").content}
    for task in ["settle"] if name == "settlement" else ["validate", "clear", "explain", "audit"]:
        run = server.upload(task, files, **({"unit": "B"} if task == "explain" else {}))
        assert not fits_its_schema(server, run).get("warnings")
        assert 'lang="es"' in fetched(server, run, "report", lang="es").text
    if name == "settlement":
        assert run["result"]["balance"] == -96 * 80
    else:
        checked = server.upload("verify", {"d.zip": fetched(server, run, "dossier").content})
        assert fits_its_schema(server, checked)["verified"]


def test_a_download_is_made_when_it_is_first_asked_for(server):
    def sizes():
        with sqlite3.connect(server.data / "runs.sqlite") as db:
            return dict(db.execute("SELECT name, length(data) FROM files WHERE run = ?", (run["id"],)))

    run = server.upload("audit", CASE)
    assert (sorted(run["downloads"]), sizes()["workbook"]) == (["dossier", "report", "workbook"], 0)
    data = fetched(server, run, "workbook").content
    assert (sizes()["workbook"], sizes()["dossier"], fetched(server, run, "workbook").content) == (len(data), 0, data)


def test_a_report_lists_the_settings_that_overrode_its_case_and_names_differ(server):
    plain, changed = (server.upload("audit", CASE, settings=json.dumps({"requirement_mw": mw})) for mw in (100, 60))
    assert "took the place" not in fetched(server, plain, "report").text
    assert "<li>requirement_mw = 60</li>" in fetched(server, changed, "report").text
    assert changed["result"]["overrides"] == ["requirement_mw = 60"]
    assert plain["name"] != changed["name"]


def test_a_case_with_zones_fits_the_schemas_and_its_pages_show_the_zones(server):
    for task in ("clear", "audit", "batch"):
        run = server.upload(task, {f"day/{name}": data for name, data in EXAMPLES["zones"]().items()})
        result, page = fits_its_schema(server, run), fetched(server, run, "report", lang="es").text
        if task == "batch":
            assert result["cases"][0]["payment_choice_gap"] is None
        else:
            assert (len(result["zones"]), result["warnings"]) == (18, [])
            assert all(words in page for words in ("en su máximo", "en su mínimo", "Precio común"))


def test_many_cases_as_folders_or_a_zip(server):
    files = {f"year/{day}/{name}": data for day in "ab" for name, data in EXAMPLES["srad"]().items()}
    files |= {"year/third.json": CASE["case.json"], "year/broken.json": b"{", "year/notes.txt": b"x"}
    for sent in (files, {"year.zip": zipped(files)}):
        run = server.upload("batch", sent)
        assert fits_its_schema(server, run)["verdicts"] == {"own": 3, "unreadable": 1}
        assert run["notes"] == ["files that are not read: year/notes.txt"]
    archive = zipfile.ZipFile(io.BytesIO(fetched(server, run, "archive").content))
    assert sum(name.endswith(".html") for name in archive.namelist()) == 4
    assert fetched(server, run, "csv", style="spanish").content.startswith(b"\xef\xbb\xbfcase;date;")


def test_an_operators_files_are_imported(server):
    run = server.upload("audit", {"Curvas.csv": CURVES} | RESULTS)
    assert (run["outcome"], run["result"]["costs"]["payment"]["selection_gap"]) == ("inconclusive", 1200)
    assert server.upload("verify", {"d.zip": fetched(server, run, "dossier").content})["outcome"] == "verified"


def test_a_generated_client_works_with_its_own_defaults(server, tmp_path, monkeypatch):
    pytest.importorskip("openapi_python_client", reason="The generator needs newer libraries than Escalera's lowest")
    (tmp_path / "openapi.json").write_bytes(server.http.get("/openapi.json").content)
    (tmp_path / "config.yml").write_text("post_hooks: []")
    options = "--path", "openapi.json", "--meta", "none", "--config", "config.yml", "--output-path", "generated"
    subprocess.run(
        [sys.executable, "-m", "openapi_python_client", "generate", *options, "--fail-on-warning"],
        cwd=tmp_path,
        check=True,
    )
    monkeypatch.syspath_prepend(tmp_path)
    models, types = import_module("generated.models"), import_module("generated.types")
    start, get, download = (
        import_module(f"generated.api.default.{name}") for name in ("start_run", "get_run", "download")
    )
    client = import_module("generated").Client(server.url, httpx_args={"trust_env": False})
    as_json, as_form = models.StartRunJsonOrder, models.StartRunFilesOrder
    tasks = [kind.__annotations__["task"] for kind in (as_json, as_form)]
    tasks = [getattr(models, task) if isinstance(task, str) else task for task in tasks]
    bodies = [
        as_json.from_dict(as_json(task=tasks[0]("audit")).to_dict() | {"case": auction()}),
        as_form(task=tasks[1]("audit"), files=[types.File(io.BytesIO(CASE["case.json"]), "case.json")]),
    ]
    for body in bodies:
        run = start.sync(client=client, body=body)
        server.ended(run.id)
        result = get.sync(run.id, client=client).result
        assert (type(result), result.costs.payment.audited) == (models.Audit, 3000)
    assert download.sync_detailed(run.id, models.DownloadDownload("report"), client=client).status_code == 200


def test_a_run_outlives_a_sigterm_that_reaches_its_worker_too(tmp_path):
    first = Server(tmp_path / "data")
    run = first.start_endless(seconds=3)
    until(lambda: first.get(run)["progress"])
    for child in first.children():
        child.send_signal(signal.SIGTERM)
    assert first.get(run)["state"] == "running"
    first.close()
    with serving(tmp_path / "data") as second:
        assert second.ended(run)["state"] == "done"


@pytest.mark.skipif(sys.platform != "linux", reason="It limits another process's files")
def test_a_full_disk_fails_the_run_and_the_health_check_until_there_is_room(tmp_path):
    with serving(tmp_path / "data") as server:
        run, process = server.start_endless(seconds=1), psutil.Process(server.process.pid)
        before = process.rlimit(psutil.RLIMIT_FSIZE)
        process.rlimit(psutil.RLIMIT_FSIZE, (0, before[1]))
        assert "could not do the run or keep its result" in server.ended(run)["error"]
        assert (server.http.get("/healthz").status_code, server.post().status_code) == (503, 503)
        assert (
            server.http.post("/v1/runs", data={"task": "audit"}, files={"files": ("a.csv", b"x" * 2**21)}).status_code
            == 503
        )
        process.rlimit(psutil.RLIMIT_FSIZE, before)
        assert server.http.get("/healthz").status_code == 200
        assert server.ended(server.start())["state"] == "done"
    with serving(tmp_path / "data") as again:
        assert again.get(run)["state"] == "failed"


@pytest.mark.skipif(sys.platform != "linux", reason="It reads /proc")
def test_a_large_upload_is_spooled_under_the_data_folder(server):
    def spooled():
        links = (os.path.realpath(link) for link in Path(f"/proc/{server.process.pid}/fd").iterdir())
        return [link for link in links if "(deleted)" in link and link.startswith(str(server.data))]

    def body():
        yield b'--x\r\nContent-Disposition: form-data; name="files"; filename="a.csv"\r\n\r\n' + b"x" * 2**21
        until(spooled)
        yield b"\r\n--x--\r\n"

    assert (
        server.http.post(
            "/v1/runs", content=body(), headers={"Content-Type": "multipart/form-data; boundary=x"}
        ).status_code
        == 422
    )


def test_tls_and_expiry(tmp_path, cli):
    authority, trusting = trustme.CA(), ssl.create_default_context()
    issued = authority.issue_cert("127.0.0.1")
    authority.configure_trust(trusting)
    issued.cert_chain_pems[0].write_to_path(tmp_path / "cert.pem")
    issued.private_key_pem.write_to_path(tmp_path / "key.pem")
    assert "is not a PEM certificate with a key" in cli("serve", "--certfile", tmp_path / "cert.pem").err
    flags = "--certfile", tmp_path / "cert.pem", "--keyfile", tmp_path / "key.pem", "--keep-days", 2 / 86_400
    with serving(tmp_path / "data", *flags, verify=trusting) as server:
        assert server.url.startswith("https://")
        with pytest.raises(httpx.TransportError):
            httpx.get(server.url.replace("https", "http"), trust_env=False)
        endless, run = server.start_endless(), server.start()
        assert server.ended(run)["state"] == "done"
        until(lambda: server.http.get(f"/v1/runs/{run}").status_code == 404)
        assert server.get(endless)["state"] == "running"


@pytest.mark.parametrize("flag", ["--keep-days", "--max-upload-mb", "--time-limit"])
def test_a_limit_that_is_not_a_number_is_refused_before_anything_is_made(cli, tmp_path, flag):
    ran = cli("serve", flag, "nan", "--port", 0, "--data", tmp_path / "data")
    assert ran.code == 2
    assert "nan is not a number" in ran.err
    assert not (tmp_path / "data").exists()
