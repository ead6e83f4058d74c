"""The service's page and the batch's summary, in real Chromium."""

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright
from servers import PATIENCE, serving

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not on the PATH")
expect.set_options(timeout=1000 * PATIENCE)

DROP = """(files) => {
  const dataTransfer = new DataTransfer();
  for (const [name, text] of Object.entries(files)) dataTransfer.items.add(new File([text], name));
  document.dispatchEvent(new DragEvent("drop", { dataTransfer, cancelable: true }));
}"""


@pytest.fixture
def page():
    with sync_playwright() as playwright:
        page, faults = playwright.chromium.launch(executable_path=CHROMIUM).new_page(), []
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda line: "Content Security" in line.text and faults.append(line.text))
        page.on("request", lambda r: r.url.startswith(("http://127.0.0.1", "file:", "blob:")) or faults.append(r.url))
        yield page
        assert not faults


def test_a_supervisor_unlocks_drops_a_case_reads_its_report_and_finds_it_again(page, tmp_path):
    with serving(tmp_path / "data", "--token", "made-up-secret") as server:
        page.goto(server.url)
        page.fill("#token", "made-up-secret")
        page.click("text=Unlock")
        offers = (
            "Unidad;Bloque;Potencia;Precio;Tipo\nA;1;60;10,5;Divisible\n<img>;1;50;11;Indivisible\nC;1;90;30;Divisible"
        )
        page.evaluate(DROP, {"<i>ofertas.csv": offers})
        page.click("#start")
        expect(page.locator("#fault")).to_contain_text("case.toml: is missing")
        page.select_option("[data-setting=market]", "srad")
        page.fill("[data-setting=requirement_mw]", "100")
        page.click("#start")
        report = page.frame_locator("#report")
        expect(report.locator(".verdict strong")).to_have_text("Not the cheapest")  # B would set the price at 11.
        expect(report.locator("main")).to_contain_text("<img>")
        with page.expect_download() as download:
            page.click("text=Dossier")
        assert download.value.suggested_filename.endswith(".zip")

        page.select_option("#example", "settlement")
        page.click("#start")
        expect(report.locator("main")).to_contain_text("The books close")
        report.locator(".entries input").fill("dcbanrad load01")
        expect(report.locator(".entries .count")).to_have_text("1–16 of 16")

        page.reload()
        page.click("#runs >> text=<i>ofertas.csv")
        expect(report.locator(".verdict")).to_be_visible()
        page.once("dialog", lambda dialog: dialog.accept())
        page.click("text=Delete")
        expect(page.locator("#runs li")).to_have_count(1)


def test_progress_is_shown_and_a_run_can_be_cancelled(page, tmp_path):
    with serving(tmp_path / "data") as server:
        page.goto(f"{server.url}/#{server.start_endless()}")
        expect(page.locator("#status")).to_contain_text("bound")
        page.click("#actions >> text=Cancel")
        expect(page.locator("#runs .badge")).to_have_text("cancelled")


def test_the_summary_of_a_batch_leads_to_each_report(page, cli, tmp_path):
    cli("example", "srad", tmp_path / "cases/it's <one>")
    cli("batch", tmp_path / "cases", "--out", tmp_path / "out")
    page.goto((tmp_path / "out/summary.html").as_uri())
    page.click("text=cases/it's <one>")
    expect(page.locator(".verdict strong")).to_contain_text("cheapest")
