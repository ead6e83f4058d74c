"""The daily auction of secondary reserve, on made-up files, and its audit by prices alone."""

import csv
import json

import pytest
from listings import DAY, RESULTS, curves, export, exports

import escalera
from escalera.adapters.tables.archives import zipped


@pytest.fixture
def imported(tmp_path, cli):
    """Gives a function that writes these files and imports them into the folder `days`."""

    def run(files):
        for name, data in files.items():
            (tmp_path / name).write_bytes(data)
        return cli("import", "afrr", *(tmp_path / name for name in files), "--out", tmp_path / "days")

    return run


def audited(tmp_path):
    """Return the JSON of the imported day's audit."""
    return escalera.audit(escalera.load_case(tmp_path / "days" / DAY)).to_dict()


@pytest.mark.parametrize(("ids", "assumed"), [((632, 633), "what was awarded"), ((630, 631), "the required MW")])
def test_the_merit_orders_prices_conform(ids, assumed, imported, tmp_path):
    assert assumed in imported({"curves.csv": curves()} | exports(ids=ids)).out
    audit = audited(tmp_path)
    assert (audit["verdict"], audit["source"], len(audit["periods"])) == ("conforms", "published", 200)
    assert audit["costs"]["payment"]["audited"] == 100 * (120 * 20 + 100 * 5)
    assert (audit["costs"]["bid"]["audited"], audit["costs"]["bid"]["selection_gap"]) == (None, None)


def test_a_higher_price_is_inconclusive_and_its_gap_an_upper_bound(imported, tmp_path, cli):
    month = zipped({"Curvas_Ofertas_aFRR_20251026.csv": curves(), "b.csv": curves("27/10/2025", 96), "léeme.pdf": b"x"})
    ran = imported({"month.zip": month} | RESULTS)
    assert "Wrote 1 case" in ran.out
    assert "with no awarded or required MW (e·sios 632 and 633, or 630 and 631): 2025-10-27" in ran.out
    assert "léeme.pdf" in ran.out
    ran = cli(
        "audit", tmp_path / "days" / DAY, "--json", "--dossier", tmp_path / "d.zip", "--html", tmp_path / "p.html"
    )
    audit = json.loads(ran.out)
    assert (ran.code, audit["verdict"], audit["costs"]["payment"]["selection_gap"]) == (1, "inconclusive", 1200)
    assert [(finding["code"], finding["period"], finding["direction"]) for finding in audit["findings"]] == [
        ("other_price", 77, "up")
    ]
    row = next(row for row in audit["periods"] if (row["period"], row["direction"]) == (77, "up"))
    assert (row["audited_price"], row["payment_optimum_price"]) == (30, 20)
    assert "Upper bound on the payment lost" in (tmp_path / "p.html").read_text()
    verified = json.loads(cli("verify", tmp_path / "d.zip", "--json").out)
    assert (verified["complete"], verified["verdict"]) == (True, "inconclusive")
    assert "Only prices are published" in cli("explain", tmp_path / "days" / DAY, "CURVE", "--period", 77).out
    assert "upper bound" in cli("batch", tmp_path / "days", "--out", tmp_path / "audits", "--workers", 1).out
    (row,) = csv.DictReader((tmp_path / "audits/summary.csv").read_text().splitlines())
    assert (float(row["payment_loss"]), row["upper_bound"]) == (1200, "True")


@pytest.mark.parametrize(
    ("price", "verdict", "code", "gap"), [(10.5, "invalid", "wrong_price", None), ("", "inconclusive", "no_price", 0)]
)
def test_a_price_that_cannot_buy_the_volume_or_is_missing(price, verdict, code, gap, imported, tmp_path):
    imported({"curves.csv": curves()} | exports([price] + [20] * 99))
    audit = audited(tmp_path)
    assert (audit["verdict"], [finding["code"] for finding in audit["findings"]]) == (verdict, [code])
    assert audit["costs"]["payment"]["choice_gap"] == gap


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        (exports(), "has no curves"),
        ({"c.csv": curves()}, "no day can be audited"),
        ({"c.csv": curves("27/10/2025")}, "c.csv, row 483, quarter: is 97, but 2025-10-27 has 96 quarters"),
        ({"c_20251027.csv": curves()}, "has the days 2025-10-26, 2025-10-27"),
        ({"c.csv": curves(), "d.csv": curves(quarters=99)}, "has other curves for 2025-10-26"),
        ({"c.csv": curves(), "e.csv": export(DAY, 632, [120] * 25, 60)}, "e.csv, row 2: is for an hour"),
        ({"c.csv": b"a;b\n1;2"}, "is neither an e·sios export nor a sheet of curves"),
    ],
)
def test_what_cannot_be_imported_writes_nothing(files, cause, imported, tmp_path):
    ran = imported(files)
    assert (ran.code, cause in ran.err, (tmp_path / "days").exists()) == (2, True, False)
