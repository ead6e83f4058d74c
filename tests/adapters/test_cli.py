"""The command line, as people and programs use it."""

import json
import os
import random
import re
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import typer
from cases import rpas_files, srad_files, write

import escalera
from escalera.adapters.cli import app


@pytest.fixture
def case(tmp_path):
    return write(tmp_path / "case", srad_files(60, "A 1 50 10 d; =cmd() 1 30 12 i; [red]C 1 40 25 d"))


def test_json_has_the_documented_fields(cli, case):
    ran = cli("clear", case, "--json")
    period = {"period": 1, "requirement_mw": 60, "floor_mw": 57, "ceiling_mw": 63, "lower_limit_mw": 57}
    assert (ran.code, ran.err) == (0, "")
    assert json.loads(ran.out) == {
        "schema": 1,
        "date": None,
        "period_minutes": 60,
        "market": "srad",
        "edition": "2023",
        "method": "highs",
        "objective": "bid",
        "volume": "band",
        "status": "optimal",
        "bid_cost": 630,
        "payment": 684,
        "bound": 630,
        "shortfall_mw": 0,
        "under_floor_mw": 0,
        "proof": "highs",
        "periods": [period | {"awarded_mw": 57, "marginal_price": 12}],
        "awards": [
            {"unit": "=cmd()", "period": 1, "block": 1, "mw": 30},
            {"unit": "A", "period": 1, "block": 1, "mw": 27},
        ],
        "rejected_offers": [],
        "warnings": [],
    }


def test_the_text_says_what_was_minimised_and_how_much_was_bought(cli, case):
    text = cli("clear", case, "--objective", "payment").out
    assert "minimised the payment" in text
    assert "Bought 57 MW of the 60 MW required (95.0 %)" in text
    assert "not a saving" in text
    assert "[red]C" in cli("clear", case, "--method", "procedure").out


def test_out_keeps_formulas_as_text_and_reads_back_as_a_published_result(cli, case):
    assert cli("clear", case, "--out", case / "awards.csv").code == 0
    assert (case / "awards.csv").read_text() == "unit,period,block,mw\n'=cmd(),1,1,30\nA,1,1,27\n"
    assert [award.unit for award in escalera.load_case(case).awards] == ["=cmd()", "A"]


@pytest.mark.parametrize("target", ["offers.csv", "no/such.csv", "."])
def test_a_bad_target_is_refused_and_nothing_changes(cli, case, target):
    before = {path: path.read_bytes() for path in case.iterdir()}
    assert cli("clear", case, "--out", case / target).code == 2
    assert {path: path.read_bytes() for path in case.iterdir()} == before


def test_exit_codes(cli, case, tmp_path):
    assert cli("validate", case).code == 0
    late = cli("clear", case, "--time-limit", 0)
    assert (late.code, "NOT proved" in late.out) == (3, True)
    rejected = cli("validate", write(tmp_path / "r", srad_files(5, "A 1 51 1 i")))
    assert (rejected.code, "P.O. 7.5 §7.2" in rejected.out) == (1, True)
    assert cli("clear", write(tmp_path / "b", srad_files(5, "A 1 x 1 i"))) == (
        2,
        "",
        'offers.csv, row 2, mw: "x" is not a number\n',
    )
    assert cli("clear", case, "--method", "simplex").code == 2
    assert cli("clear", case, "--time-limit", "nan").code == 2


@pytest.mark.parametrize("market", ["srad", "rpas"])
def test_an_example_is_valid_made_up_and_worth_optimising(cli, tmp_path, market):
    folder = tmp_path / "new" / market
    assert cli("example", market, folder).code == 0
    assert "Made up" in (folder / "case.toml").read_text()
    case = escalera.load_case(folder)
    assert escalera.validate(case).valid
    assert escalera.clear(case, volume="matched").bid_cost < escalera.clear(case, "procedure").bid_cost
    assert cli("example", market, folder).code == 2


@pytest.mark.parametrize("command", [(), ("clear",), ("validate",), ("example",)])
def test_help_has_examples(cli, command):
    ran = cli(*command, "--help")
    assert (ran.code, "Example" in ran.out) == (0, True)


def test_help_and_the_procedure_load_no_solver(case):
    for arguments in (["--help"], ["clear", case, "--method", "procedure"]):
        ran = subprocess.run(
            [sys.executable, "-Ximporttime", "-m", "escalera", *arguments], capture_output=True, text=True
        )
        assert ran.returncode == 0
        assert not [name for name in ("pyomo", "highspy", "ortools", "pandas") if name in ran.stderr]
        assert arguments != ["--help"] or "numpy" not in ran.stderr


@pytest.mark.parametrize("method", ["highs", "cpsat"])
def test_a_terminal_shows_progress_and_ctrl_c_stops_the_solve(tmp_path, method):
    rng = random.Random(1)  # Subset sums in periods that series link: hours of work for the textbook model.
    offers = [f"U{u} {t} 1 {rng.randint(100, 9000) / 10} 1 a" for u in range(60) for t in range(1, 9)]
    folder = write(tmp_path, rpas_files([13000] * 8, ";".join(offers), "[rules]\ntolerance = 0"))
    screen, terminal = pytest.importorskip("pty").openpty()
    command = [sys.executable, "-m", "escalera", "clear", folder, "--no-reduce", "--method", method]
    with subprocess.Popen(
        command,
        stderr=terminal,
        stdout=subprocess.PIPE,
        env=os.environ | {"TERM": "xterm"},
        # A suite that is started in the background passes SIGINT on as ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(terminal)
        shown = b""
        while b"2 s" not in shown:
            shown += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        assert (process.stdout.read(), process.wait()) == (b"", 130)
    shown += os.read(screen, 65536)
    os.close(screen)
    assert b"Ctrl-C stops" in shown
    assert b"Traceback" not in shown


def test_help_shows_every_command_with_its_whole_summary(cli):
    shown = " ".join(cli("--help").out.split())
    for name, command in typer.main.get_command(app).commands.items():
        assert " ".join([name, *command.help.partition("\n\n")[0].split()]) in shown
    assert "by P.O. 14.4." in shown


@pytest.mark.parametrize("style", ["plain", "spanish"])
def test_no_separator_makes_a_formula_of_a_name_and_the_awards_read_back(style, cli, tmp_path):
    names = ["x;=2+2", "y; +1,5", "-z"]
    offers = [{"unit": name, "block": 1, "mw": 1.5, "price": 10, "type": "divisible"} for name in names]
    case = {"market": "reserve", "requirement_mw": 4.5, "rules": {"step_mw": 0.5}, "offers": offers}
    (tmp_path / "case.json").write_text(json.dumps(case))
    cli("clear", tmp_path / "case.json", "--out", out := tmp_path / "awards.csv", "--csv-style", style)
    data = out.read_bytes()
    assert (data.startswith(b"\xef\xbb\xbfunit;"), b";1,5\r\n" in data) == (style == "spanish",) * 2
    assert not re.search(r'(^|[;,])[" ]*[=+-]', data.decode(), re.MULTILINE)
    (tmp_path / "case.toml").write_text('market = "reserve"\nrequirement_mw = 4.5\n[rules]\nstep_mw = 0.5')
    pd.DataFrame(offers).to_csv(tmp_path / "offers.csv", index=False)
    assert escalera.audit(escalera.load_case(tmp_path)).verdict == "conforms"


def test_a_code_page_gets_a_stand_in_for_what_it_lacks(case):
    command = [sys.executable, "-m", "escalera", "audit", case]
    out = subprocess.run(command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp1252"}).stdout.decode(
        "cp1252"
    )
    assert ("Change MW" in out, "€" in out, "?" in out) == (True, True, False)


def test_an_output_that_is_open_elsewhere_is_left_whole(cli, case, tmp_path, monkeypatch):
    def locked(*_):
        raise PermissionError(13, "Access is denied")

    (out := tmp_path / "out.csv").write_text("old")
    monkeypatch.setattr(Path, "replace", locked)
    ran = cli("clear", case, "--out", out)
    assert (ran.code, "if it is open in another program, close it" in ran.err, out.read_text()) == (2, True, "old")
