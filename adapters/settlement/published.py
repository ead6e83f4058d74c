"""The operator's published prices, in the place of the tables that they fill."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from datetime import date
from typing import Any, NamedTuple

from ...models.messages import say, some
from ...models.offers import Direction
from ...models.quantities import figure
from ...settlement.editions import EDITIONS, in_force
from ...settlement.inputs.given import Terms
from ...settlement.inputs.rows import PublishedBalance
from ...settlement.ledger.book import grouped
from ...settlement.periods import HOUR, Span
from ..operators import esios, liquicomun, listings, reganecu
from ..operators.liquicomun import Price
from ..tables.archives import unzip
from ..tables.cells import shown
from ..tables.faults import Faults
from .specs import SPECS
from .timing import OtherDays, days_named

EXPORT = "e·sios"
INDICATORS = {
    763: ("imbalance_prices", Direction.UP),
    764: ("imbalance_prices", Direction.DOWN),
    2130: ("band_prices", Direction.UP),
    634: ("band_prices", Direction.DOWN),
}


class Source(NamedTuple):
    name: str
    kind: str
    run: str
    data: bytes


def is_published(name: str, start: bytes) -> bool:
    return not name.startswith((".", "~$")) and bool(
        liquicomun.kind_of(name) or liquicomun.is_zip(name) or esios.is_export(start)
    )


def set_apart(files: Mapping[str, bytes], faults: Faults) -> tuple[list[Source], dict[str, bytes]]:
    """The files of prices, and those that are not the operator's. Its other files are passed over."""
    theirs, others, passed = dict[str, bytes](), {}, 0
    for name, data in files.items():
        if liquicomun.is_zip(name):
            members = unzip(name, data, lambda member: bool(liquicomun.kind_of(listings.bare(member))))
            theirs |= {f"{name}/{member}": content for member, content in members.items()}
        elif is_published(name, data) or (listings.named(name).run and not reganecu.kind_of(name, b"")):
            theirs[name] = data
        else:
            others[name] = data
    sources: dict[Hashable, Source] = {}
    for name, data in theirs.items():
        if kind := liquicomun.kind_of(listings.bare(name)) or EXPORT * esios.is_export(data):
            sources.setdefault((listings.bare(name), data), Source(name, kind, listings.named(name).run, data))
        else:
            passed += 1
    if passed:
        faults.warn("", say("the operator's files that hold no price for a settlement: {count}", count=figure(passed)))
    return sorted(sources.values(), key=lambda source: [*liquicomun.KINDS, EXPORT].index(source.kind)), others


def balances(sources: Sequence[Source], faults: Faults) -> list[PublishedBalance]:
    found = {one: liquicomun.balances(one.name, one.data, faults) for one in sources if one.kind == "prdvdatos"}
    _check_runs({source: {row.span.day for row in rows} for source, rows in found.items()}, faults)
    seen: dict[Span, str] = {}
    for row in (row for rows in found.values() for row in rows):
        if seen.setdefault(row.span, row.place) != row.place:
            faults.add(row.place, f"repeats {seen[row.span]}")
    return [row for rows in found.values() for row in rows]


def fill(tables: Mapping[str, list[Any]], sources: Sequence[Source], terms: Terms, faults: Faults) -> set[str]:
    """Add the prices that the tables lack. Gives the settlement runs that they come from."""
    read = {source: _wanted(_prices(source, faults), terms) for source in sources}
    days = {source: {one.span.day for one in prices if terms.settles(one.span)} for source, prices in read.items()}
    _check_runs(days, faults)
    faults.raise_any()
    for kind, own in grouped(sources, lambda source: source.kind).items():
        if not any(days[source] for source in own):
            names = some([shown(listings.bare(source.name)) for source in own], 3) if kind == EXPORT else kind
            faults.warn(names, say("has no price for {days}", days=days_named(terms)))
    taken = {(name, of, row.span.hour): "" for name, of, row in _own(tables)}
    known = {(name, of, quarter): row for name, of, row in _own(tables) for quarter in row.span.quarters}
    unused, runs = defaultdict[str, Counter[bool]](Counter), set[str]()
    for source, prices in read.items():
        for one in _as_settled(prices, terms, faults):
            earlier = known.get((one.table, one.of, one.span.quarters[0]))
            if taken.setdefault((one.table, one.of, one.span.hour), source.kind) != source.kind:
                unused[source.kind][not earlier or abs(earlier.price - one.price) * 200 > 1] += 1
            elif earlier and (earlier.span, earlier.price) != (one.span, one.price):
                faults.add(one.place, f"gives another price than {earlier.place}")
            elif not earlier:
                tables[one.table].append(row := SPECS[one.table].row(one.place, one.span, one.of, one.price))
                known |= {(one.table, one.of, quarter): row for quarter in one.span.quarters}
                runs |= {source.run} if source.run and terms.settles(one.span) else set()
    for kind, differing in unused.items():
        message = say(
            "{count} prices are not used, since another table or file gives them; {differing} of them differ from it",
            count=figure(differing.total()),
            differing=figure(differing[True]),
        )
        faults.warn(kind, message)
    if len(runs) > 1:
        faults.warn("", say("the prices come from different settlement runs: {names}", names=some(sorted(runs), 10)))
    return runs


def _own(tables: Mapping[str, list[Any]]) -> Iterator[tuple[str, Direction | str, Any]]:
    for name in ("imbalance_prices", "band_prices"):
        yield from ((name, side, row) for row in tables[name] for side in Direction if row.direction in (None, side))
    yield from (("unit_costs", row.concept, row) for row in tables["unit_costs"])


def _prices(source: Source, faults: Faults) -> list[Price]:
    if source.kind != EXPORT:
        return liquicomun.prices(source.name, source.data, source.kind, faults)
    found = esios.values(source.name, source.data, INDICATORS, faults)
    return [Price(one.place, one.span, *INDICATORS[one.indicator], one.value) for one in found]


def _wanted(prices: Iterable[Price], terms: Terms) -> list[Price]:
    return [one for one in prices if terms.settles(one.span) or SPECS[one.table].others is not OtherDays.LEFT_OUT]


def _check_runs(days: Mapping[Source, set[date]], faults: Faults) -> None:
    first: dict[tuple[str, date], Source] = {}
    for source, own in days.items():
        for day in sorted(own):
            if (other := first.setdefault((source.kind, day), source)).run != source.run:
                faults.add(source.name, f"is of another settlement run than {other.name}, for {day}; keep one of them")
                break


def _as_settled(prices: Sequence[Price], terms: Terms, faults: Faults) -> Iterator[Price]:
    """Where imbalances are hourly, the files repeat the hour's price in its quarters."""
    for (table, _, hour), own in grouped(prices, lambda one: (one.table, one.of, one.span.hour)).items():
        edition = EDITIONS[terms.edition] if terms.edition else in_force(hour.day)
        minutes = terms.imbalance_minutes or (60 if edition.hourly else 15)
        hourly = table == "unit_costs" or (table == "imbalance_prices" and minutes == 60)
        if own[0].span.length == HOUR and not hourly:
            if terms.settles(hour):
                faults.add(own[0].place, f"is for an hour, but {table} go by the quarter on that day; export quarters")
                return
        elif hourly and len(own) == HOUR and len({one.price for one in own}) == 1:
            yield own[0]._replace(span=hour)
        else:
            yield from own
