"""An importer's command, and the recognition of its files on the page, both follow from its one declaration."""

import subprocess
import sys

import pytest
import typer
from listings import CURVES, RESULTS
from typer.testing import CliRunner

from escalera.adapters.cli import importers as import_commands
from escalera.adapters.language import Language
from escalera.adapters.operators import recognition
from escalera.adapters.operators.imported import Imported
from escalera.adapters.operators.importer import Importer, ImportOption
from escalera.adapters.tables import cells
from escalera.models.errors import InputError


def write_the_power(request):
    return Imported({"power.txt": str(request.options["top_mw"]).encode()})


NEW_IMPORTER = Importer(
    name="acme",
    help="Turn Acme's files into cases.",
    files_help="Acme's files.",
    out_help="A new folder.",
    options=(ImportOption(name="top_mw", help="The most MW.", parse=cells.power),),
    recognises=lambda upload: "acme_bid" in upload.headers,
    run=write_the_power,
)
ACME_FILES = {"bids.csv": b"Acme bid,mw\n1,5\n"}


def test_a_declared_importer_has_a_command_with_its_options(monkeypatch, tmp_path):
    monkeypatch.setattr(import_commands, "all_importers", lambda: (NEW_IMPORTER,))
    app = typer.Typer()
    import_commands.add_commands(app)
    (tmp_path / "bids.csv").write_bytes(ACME_FILES["bids.csv"])
    ran = CliRunner().invoke(app, [str(tmp_path / "bids.csv"), "--top-mw", "7,5", "--out", str(tmp_path / "out")])
    assert (ran.exit_code, (tmp_path / "out/power.txt").read_text()) == (0, "7.5")


def test_a_declared_importer_gets_its_uploads_and_uses_up_its_settings(monkeypatch):
    monkeypatch.setattr(recognition, "all_importers", lambda: (NEW_IMPORTER,))
    imported, case_settings = recognition.import_uploaded_files(ACME_FILES, {"top_mw": "7", "max_price": "90"})
    assert (imported.files, case_settings) == ({"power.txt": b"7"}, {"max_price": "90"})
    assert recognition.import_uploaded_files({"other.csv": b"unit,mw\nA,5\n"}, {}) is None
    with pytest.raises(InputError) as caught:
        recognition.import_uploaded_files(ACME_FILES, {"top_mw": "x"})
    assert Language("en", on_page=True)(caught.value.message) == '«Settings»: "x" is not a number'


def test_the_importers_are_found_without_loading_numpy():
    program = (
        "import sys; from escalera.adapters.operators.importers import all_importers; "
        "assert all_importers() and 'numpy' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", program], check=True)


def test_an_import_speaks_spanish_and_writes_its_case_in_english(cli, tmp_path):
    files = {"curves.csv": CURVES} | RESULTS
    for name, data in files.items():
        (tmp_path / name).write_bytes(data)
    ran = cli("import", "afrr", *(tmp_path / name for name in files), "--out", tmp_path / "days", "--lang", "es")
    assert "Se ha escrito 1 caso" in ran.out
    assert "Supuesto: las curvas no indican qué tramos son indivisibles" in ran.out
    assert "the curves do not say which steps" in (tmp_path / "days/2025-10-26/case.toml").read_text("utf-8")
    refused = cli("import", "afrr", tmp_path / "export0.csv", "--out", tmp_path / "none", "--lang", "es")
    assert (refused.code, "no tiene curvas" in refused.err) == (2, True)
