"""Make a `reserve` case of each day that has both its curves of secondary reserve and the MW that were bought."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal

from .....models.errors import InputError
from .....models.messages import Message, joined, placed, say, say_plural, some
from ....cases.loading import case_from_files
from ....output import csv_bytes
from ....tables.bundles import TABLE_SUFFIXES, suffix, unzip_folder
from ....tables.cells import shown
from ....tables.faults import Faults
from ... import esios
from ...imported import REQUIREMENT_IS_AWARDED, Imported, case_toml, coarsest_step
from ...importer import ImportRequest, Sources
from .curves import CurveStep, DayCurves, read_curves
from .results import INDICATORS, DayResults, QuarterProduct, results_by_day

UNIT = "CURVE"
"""The curves name no unit, so every step is a block of this one."""

ALL_DIVISIBLE = say("the curves do not say which steps are indivisible, so all are taken as divisible")
NO_LIMITS = say("the curves name no unit and no security limit, so none is applied")
REQUIRED_IS_BOUGHT = say("the awarded MW are not given for every period, so the required MW are taken as bought there")


def import_afrr(request: ImportRequest) -> Imported:
    """Return a case for each day that can be audited, in a folder named for the day, with notes on the other days."""
    faults = Faults(decimal=request.decimal)
    curves, results = _read_sources(request.sources, faults)
    if not curves:
        cause = say("has no curves; add the file Curvas_Ofertas_aFRR of a day or a month")
        raise InputError(placed(request.source_names, cause))
    imported = Imported()
    auditable = {day for day in curves if day in results and results[day].bought_mw}
    for day in sorted(auditable):
        _add_day(imported, curves[day], results[day])
    imported.notes += _notes_on_days(
        without_volumes=curves.keys() - auditable,
        without_curves=results.keys() - curves.keys(),
        without_prices=[day for day in auditable if not results[day].prices],
    )
    if not imported.cases:
        cause = say("no day can be audited, so nothing is written. {notes}", notes=joined(imported.notes, " "))
        raise InputError(placed(request.source_names, cause))
    imported.notes += [joined((warning.message, "."), "") for warning in faults.warnings]
    return imported


def _read_sources(sources: Sources, faults: Faults) -> tuple[dict[date, DayCurves], dict[date, DayResults]]:
    """Return the curves and the results by day. Two files may give a day's curves only if they give the same ones."""
    curves: dict[date, DayCurves] = {}
    values: list[esios.IndicatorValue] = []
    for name, data in _files(sources, faults):
        if esios.is_export(data):
            values += esios.read_values(name, data, INDICATORS, faults)
            continue
        day_curves = read_curves(name, data, faults)
        first = curves.setdefault(day_curves.day, day_curves)
        if first.steps != day_curves.steps:
            faults.add(name, say("has other curves for {day} than {file}; keep one", day=first.day, file=first.source))
    results = results_by_day(values, faults)
    faults.raise_any()
    return curves, results


def _files(sources: Sources, faults: Faults) -> Iterator[tuple[str, bytes]]:
    """Yield the name and contents of each file, with the tables in a zip in the place of the zip."""
    for name, data in sources.items():
        if suffix(name) != ".zip":
            yield name, data
            continue
        unread = []
        for member, content in unzip_folder(name, data).items():
            if suffix(member) in TABLE_SUFFIXES:
                yield f"{name}/{member}", content
            else:
                unread.append(shown(member))
        if unread:
            faults.warn(name, say("files that are not read: {names}", names=some(unread, 10)))


def _notes_on_days(
    *, without_volumes: Collection[date], without_curves: Collection[date], without_prices: Collection[date]
) -> list[Message]:
    """Return a note for each kind of day that lacks something, if there are any such days."""

    def listed(days: Collection[date]) -> Message:
        return some(map(str, sorted(days)), 5)

    notes = []
    if without_volumes:
        notes.append(
            say(
                "Left out, with no awarded or required MW (e·sios 632 and 633, or 630 and 631): {days}.",
                days=listed(without_volumes),
            )
        )
    if without_curves:
        notes.append(say("Left out, with no curves: {days}.", days=listed(without_curves)))
    if without_prices:
        notes.append(
            say("No prices (e·sios 2130 and 634), so nothing to compare: {days}.", days=listed(without_prices))
        )
    return notes


def _add_day(imported: Imported, curves: DayCurves, results: DayResults) -> None:
    """Add the case of one day. It is read back first, so that nothing is written that would not open."""
    bought_mw = results.bought_mw
    unbought = {QuarterProduct(step.period, step.direction) for step in curves.steps} - bought_mw.keys()
    if unbought:
        imported.notes.append(
            say_plural(
                "{day}: {count} of its curves has no awarded or required MW, and is not audited.",
                "{day}: {count} of its curves have no awarded or required MW, and are not audited.",
                len(unbought),
                day=curves.day,
            )
        )
    assumptions = [ALL_DIVISIBLE, NO_LIMITS]
    if results.awarded_mw:
        assumptions.append(REQUIREMENT_IS_AWARDED)
    if len(bought_mw) > len(results.awarded_mw):
        assumptions.append(REQUIRED_IS_BOUGHT)
    step_mw = coarsest_step([*bought_mw.values(), *(step.mw for step in curves.steps)])
    files = {
        "case.toml": case_toml(
            "Imported from Red Eléctrica's curves of secondary reserve.",
            {"market": "reserve", "date": curves.day, "period_minutes": 15},
            assumptions,
            {"objective": "payment", "step_mw": step_mw},
        ),
        "offers.csv": _offers_csv(curves.steps),
        "requirement.csv": _csv_by_product("mw", bought_mw),
    }
    if results.prices:
        files["prices.csv"] = _csv_by_product("price", results.prices)
    case_from_files(files)
    imported.add_case(str(curves.day), files, assumptions)


def _offers_csv(steps: Sequence[CurveStep]) -> bytes:
    """Return the table of offers, in which the steps of each curve are divisible blocks numbered from 1."""
    blocks_so_far: Counter[QuarterProduct] = Counter()
    rows = []
    for step in steps:
        product = QuarterProduct(step.period, step.direction)
        blocks_so_far[product] += 1
        rows.append({"unit": UNIT, **step._asdict(), "block": blocks_so_far[product], "type": "divisible"})
    return csv_bytes(rows, ("unit", "period", "direction", "block", "mw", "price", "type"))


def _csv_by_product(column: str, figures: Mapping[QuarterProduct, Decimal]) -> bytes:
    rows = [{**product._asdict(), column: figure} for product, figure in sorted(figures.items())]
    return csv_bytes(rows, ("period", "direction", column))
