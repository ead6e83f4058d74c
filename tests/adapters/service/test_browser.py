"""The service's page and the batch's summary, in real Chromium."""

import json
import os
import shutil

import pytest
from listings import CURVES, RESULTS, framed, line
from playwright.sync_api import expect, sync_playwright
from servers import TIMEOUT_SECONDS, auction, serving

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="CHROMIUM IS NOT ON THE PATH, so the page is NOT tested")
expect.set_options(timeout=1000 * TIMEOUT_SECONDS)

DROP = """(files) => {
  const dataTransfer = new DataTransfer();
  for (const [name, text] of Object.entries(files)) dataTransfer.items.add(new File([text], name));
  document.dispatchEvent(new DragEvent("drop", { dataTransfer, cancelable: true }));
}"""


@pytest.fixture
def page(request):
    """ESCALERA_SCREENSHOTS=FOLDER keeps a picture of how each test ends."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM)
        page, faults = browser.new_page(**getattr(request, "param", {"locale": "en-GB"})), []
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda said: "Content Security" in said.text and faults.append(said.text))
        page.on("request", lambda r: r.url.startswith(("http://127.0.0.1", "file:", "blob:")) or faults.append(r.url))
        yield page
        if folder := os.environ.get("ESCALERA_SCREENSHOTS"):
            page.screenshot(path=f"{folder}/{request.node.originalname}.png")
        assert not faults


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("desk") / "data") as server:
        yield server


def give(page, files, field="#files"):
    page.set_input_files(field, [{"name": name, "mimeType": "", "buffer": data} for name, data in files.items()])


def saved(page, selector):
    with page.expect_download() as download:
        page.click(selector)
    return download.value.path().read_bytes()


SPANISH = pytest.mark.parametrize("page", [{"locale": "es-ES"}], indirect=True)
OFFERS = {"ofertas.csv": b"unit,block,mw,price,type\nA,1,60,10,divisible\nB,1,50,11,indivisible\nC,1,90,30,divisible"}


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
            page.click("#actions >> text=Dossier")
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
        page.click("#actions >> text=Delete")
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
    page.get_by_role("link", name="cases/it's <one>").click()
    expect(page.locator(".verdict strong")).to_contain_text("cheapest")


def test_settings_stay_in_sight_and_do_not_pass_to_the_next_case(page, desk):
    page.goto(desk.url)
    give(page, OFFERS)
    page.click("#more summary")
    page.select_option("[data-setting=market]", "srad")
    page.fill("[data-setting=requirement_mw]", "5")
    page.click("#more summary")
    expect(page.locator("[data-setting=requirement_mw]")).to_be_visible()
    page.click("#start")
    report = page.frame_locator("#report")
    expect(report.locator(".verdict strong")).to_have_text("The cheapest for its MW")

    give(page, {"case.json": json.dumps(auction()).encode()})
    expect(page.locator("[data-setting=requirement_mw]")).to_have_value("")
    page.click("#start")
    expect(report.locator(".top")).to_contain_text("1,900.00")  # 100 MW at 30, against 11.
    page.fill("#others", "max_price = 50")
    page.click("#start")
    expect(report.locator(".assumed")).to_contain_text("max_price = 50")


@SPANISH
def test_the_page_and_its_errors_follow_the_browsers_language_and_the_switch(page, desk):
    page.goto(desk.url)
    page.select_option("#example", "srad")
    page.click("text=Empezar")
    report = page.frame_locator("#report")
    expect(report.locator(".verdict h2")).to_have_text("Dictamen")
    untranslated = page.evaluate(
        "STATIC_TEXTS.map(({ english }) => english.trim()).filter((text) => text && !TRANSLATIONS.es[text])"
    )
    assert set(untranslated) == {"Escalera", "HiGHS", "CP-SAT", "SRAD", "RPAS"}
    page.select_option("#lang", "en")
    expect(report.locator(".verdict h2")).to_have_text("Verdict")
    page.reload()
    expect(page.locator("#start")).to_have_text("Start")

    page.select_option("#lang", "es")
    give(page, OFFERS)
    page.click("#start")
    expect(page.locator("#fault")).to_contain_text("«Mercado»")
    expect(page.locator("#fault")).not_to_contain_text("--")
    expect(page.locator("[data-setting=market]")).to_be_visible()
    expect(page.locator("#report")).to_be_hidden()


@SPANISH
def test_a_template_is_filled_in_cleared_and_explained(page, desk):
    page.goto(desk.url)
    page.click("#templates summary")
    give(page, {"mía.xlsx": saved(page, "#templates >> text=SRAD")})
    page.select_option("#task", "clear")
    page.click("#start")
    report = page.frame_locator("#report")
    expect(report.locator("h1")).to_have_text("Casación")
    assert saved(page, "#actions >> text=CSV").startswith(b"\xef\xbb\xbfunit;period;")
    page.select_option("#task", "explain")
    page.fill("#unit", "B")
    page.click("#start")
    expect(report.locator("main")).to_contain_text("720,00")  # With B, 60 MW cost 12 each.


def test_the_example_with_zones_shows_the_ladders_of_one_period_at_a_time(page, desk):
    page.goto(desk.url)
    page.select_option("#example", "zones")
    page.click("#start")
    report = page.frame_locator("#report")
    report.locator(".choice select").select_option(index=5)
    expect(report.locator(".choice figcaption:visible")).to_contain_text("Period 6")
    expect(report.locator(".choice h3:visible")).to_contain_text(["Zone CENTRE", "Zone ISLAND", "Zone NORTH"])
    expect(report.locator(".choice h3:visible")).to_have_count(3)


def test_an_operators_files_are_dropped_and_their_dossier_verified(page, desk):
    page.goto(desk.url)
    page.evaluate(DROP, {name: data.decode() for name, data in ({"Curvas.csv": CURVES} | RESULTS).items()})
    page.click("#start")
    report = page.frame_locator("#report")
    expect(report.locator(".top")).to_contain_text("1,200.00")
    give(page, {"audit.zip": saved(page, "#actions >> text=Dossier")})
    page.select_option("#task", "verify")
    page.click("#start")
    expect(report.locator(".card").first).to_contain_text("Its proof is complete")


@SPANISH
def test_a_statement_is_reconciled(page, desk):
    page.goto(desk.url)
    page.click("#templates summary")
    give(page, {"liquidacion.xlsx": saved(page, "#templates [value=settlement]")})
    starts = [f"10/09/2025 {quarter // 4:02}:{quarter % 4 * 15:02};" for quarter in range(96)]
    lines = [line(start, "BRP1", "DSV", 1, 85 if start == starts[40] else 80, "-1;-1") for start in starts]
    give(page, {"C2_reganecuQH_20250910_X": framed("reganecuQH", lines)}, "#against")
    page.click("#start")
    expect(page.frame_locator("#report").locator(".answer strong")).to_have_text("1 línea difiere, en -5,00 €")


@pytest.mark.parametrize("page", [{"viewport": {"width": 390, "height": 760}, "is_mobile": True}], indirect=True)
def test_many_cases_are_audited_on_a_phone_and_the_summary_comes_into_view(page, desk):
    page.goto(desk.url)
    page.select_option("#task", "batch")
    give(page, {f"day{mw}.json": json.dumps(auction(mw)).encode() for mw in (60, 100)})
    page.click("#start")
    expect(page.frame_locator("#report").locator(".top")).to_contain_text("1,900.00")
    expect(page.locator("#report")).to_be_in_viewport(ratio=0.9)
