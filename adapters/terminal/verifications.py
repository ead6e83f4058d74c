"""The check of a dossier as text for people."""

from collections.abc import Iterator, Mapping
from typing import Any

from rich.console import Console

from ...auditing.evidence import COSTS
from ...models.messages import some
from ...models.quantities import currency_sign, figure, money
from ...models.records import Records
from ..reports.columns import STATUSES
from ..reports.verification import LOSSES, aim_title
from ..tables.cells import printable
from .console import console, table

MOST_PLACES = 12
MOST_ROWS = 6


def show_verification(verification: Mapping[str, Any]) -> None:
    """Print the checks, what they leave out, and last the verdict and the loss."""
    out = console()
    for check in verification["checks"]:
        out.print(f"{'FAILED' if check['faults'] else 'ok':6} {check['check']}: {check['message']}")
        for fault in check["faults"]:
            out.print(f"         {fault}")
    if not verification["verified"]:
        out.print("\nThe dossier does NOT verify.", style="bold red")
        return
    _show_optima(out, verification)
    out.print("\nNot checked", style="bold")
    for line in _not_checked(verification["not_checked"]):
        out.print(f"  {line}")
    if verification["superseded"]:
        out.print("\nSuperseded: an earlier release wrote this dossier, and has since been corrected", style="bold")
        for line in _superseded(verification["superseded"]):
            out.print(f"  {line}")
    out.print(f"\nSHA-256 {verification['sha256']}")
    if options := _options(verification):
        out.print(options, style="bold yellow")
    out.print(_verdict(verification))
    if avoidable := verification["avoidable_mw"]:
        out.print(f"The result misses {figure(avoidable)} MW under the floors that an allocation in the dossier buys.")
    out.print(_closing_line(verification), style="bold green" if verification["complete"] else "bold yellow")


def _show_optima(out: Console, verification: Mapping[str, Any]) -> None:
    rows = [
        (
            aim_title(row),
            STATUSES[row["status"]],
            *(money(row[key]) for key in ("cost", "exact_bound", "unverified")),
            figure(row["unverified_shortfall_mw"]),
        )
        for row in verification["optima"]
    ]
    sign = currency_sign(verification["currency"])
    amounts = (f"{title}, {sign}" for title in ("Cost", "Exact bound", "On the solvers' word"))
    headers = "Optimum", "Claim", *amounts, "and MW of shortfall"
    out.print()
    out.print(table(headers, rows, 2))
    for row in verification["optima"]:
        if better := row["beaten_by"]:
            out.print(
                f"The check found a better allocation than the dossier's ({aim_title(row)}): it costs "
                f"{money(better['cost'])} {sign}, with a shortfall of {figure(better['shortfall_mw'])} MW."
            )


def _place(member: str, field: str | None, rows: list[int]) -> str:
    place = printable(f"{field} in {member}" if field else member)
    if not rows:
        return place
    return f"{place} ({'rows' if len(rows) > 1 else 'row'} {some(map(str, rows), MOST_ROWS)})"


def _not_checked(entries: Records) -> Iterator[str]:
    by_reason: dict[str, list[Mapping[str, Any]]] = {}
    for entry in entries:
        by_reason.setdefault(entry["reason"], []).append(entry)
    for alike in by_reason.values():
        places = [_place(entry["member"], entry["field"], entry["rows"] or []) for entry in alike]
        yield f"{alike[0]['message']}: {some(places, MOST_PLACES)}."


def _superseded(entries: Records) -> Iterator[str]:
    rows_by_change: dict[tuple[str, str, str], list[int]] = {}
    for entry in entries:
        stated, now = ("null" if entry[key] is None else entry[key] for key in ("stated", "now"))
        change = f"it states {stated}, which is now {now}"
        rows = rows_by_change.setdefault((entry["member"], entry["field"], change), [])
        if entry["row"]:
            rows.append(entry["row"])
    for (member, field, change), rows in rows_by_change.items():
        yield f"{_place(member, field, rows)}: {change}."


def _options(verification: Mapping[str, Any]) -> str:
    if overrides := verification["overrides"]:
        return (
            f"The case is NOT that of inputs/ alone: options.json sets {'; '.join(overrides)}. "
            "The verdict and the loss hold only with that."
        )
    given = "; ".join(printable(f"{key} = {value}") for key, value in verification["options"].items())
    return f"The case has these settings from options.json: {given}." if given else ""


def _verdict(verification: Mapping[str, Any]) -> str:
    verdict = verification["verdict"]
    if verification["source"] == "procedure" and verdict == "conforms":
        return "No awards were published, so there is no verdict on them."
    rests = "" if verification["verdict_complete"] else ", on the solvers' word"
    for entry in verification["superseded"]:
        if entry["field"] == "verdict":
            return f"The verdict is now: {verdict}{rests}. The dossier's own, {entry['stated']}, is superseded."
    return f"Its verdict is: {verdict}{rests}."


def _amounts(losses: Records, gap: str, unit: str) -> str:
    amounts = []
    for row in reversed(losses):
        if row["gap"] == gap:
            least, most = money(row["least"]), money(row["most"])
            amount = least if row["least"] == row["most"] else f"between {least} and {most}"
            amounts.append(f"{amount} {unit} in {COSTS[row['objective']]}")
    return ", and ".join(amounts)


def _loss(verification: Mapping[str, Any]) -> str:
    """The loss that the audit's report leads with, with a space before it. Empty if none is measured."""
    losses, sign = verification["losses"], currency_sign(verification["currency"])
    gap = next((gap for gap in LOSSES if any(row["gap"] == gap for row in losses)), None)
    if gap is None:
        return ""
    verb = "is at most" if verification["upper_bound"] else "is"
    unit = f"{sign} an hour" if verification["market"] == "srad" else sign
    text = f" {LOSSES[gap]} {verb} {_amounts(losses, gap, unit)}."
    if totals := verification["total_losses"]:
        text += f" Over the {figure(verification['hours'])} hours of service it {verb} {_amounts(totals, gap, sign)}."
    return text


def _closing_line(verification: Mapping[str, Any]) -> str:
    """A loss is called verified only if nothing can have been cheaper."""
    loss = _loss(verification)
    if verification["complete"]:
        return f"The dossier verifies, and its proof is complete.{loss}"
    if verification["settled"]:
        return f"The dossier's proof is not complete, but HiGHS has now proved the rest.{loss}"
    solved = any(check["check"] == "solver" for check in verification["checks"])
    advice = "HiGHS did not close it." if solved else "--solve gives the rest to a solver."
    return f"Nothing in the dossier is refuted, but its proof is NOT complete.{loss} {advice}"
