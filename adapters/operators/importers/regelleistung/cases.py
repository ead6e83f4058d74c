"""Make a `reserve` case of each day and kind of reserve that has both bids and demand, and report on the rest."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import groupby
from operator import attrgetter

from .....models.errors import InputError
from .....models.messages import Message, joined, placed, say, say_plural, some
from .....models.quantities import figure
from ....tables.faults import Faults
from ...imported import Imported
from ...importer import ImportRequest
from . import terms
from .case_files import WHOLE_PRODUCT_PRICES, StatedAuction, case_files, has_uneven_hours
from .comparison import Comparison, compare
from .published import AuctionKey, Published, Reserve, Summary, auctions_of, awarded_mw
from .tables import read_published

ANONYMOUS_BIDS = say(
    "the list names no bidder, so each country is one unit, and each bid stands alone and is divisible "
    "unless its note says otherwise"
)
OVERVIEW_DIFFERS: dict[Reserve, Message] = {
    "aFRR": say("where the operators' overview of a day differs from its list of bids, the list is right"),
    "FCR": say(
        "the operators' overview of this day differs from its list of bids; the bids and awards are the list's, but "
        "the demand and the published prices are the overview's, and the limits are read from those prices"
    ),
}
LEFT_OUT_NO_BIDS = say("left out of this day and its totals, since the files have no bids")
LEFT_OUT_NO_DEMAND = say("left out of this day and its totals, since the files have bids but no demand")
LEFT_OUT_MIXED_ROUNDS = say(
    "left out of this day and its totals, since there was a second round and the bids do not say which they won in"
)

_MOST_NAMED = 5
_MOST_DIFFERENCES = 10
_DEMAND_FILES: dict[Reserve, Message] = {
    "aFRR": say("the list of tenders (LIST_OF_TENDERS)"),
    "FCR": say("the overview of results (RESULT_OVERVIEW)"),
}
"""The file that gives the demand for each kind of reserve."""


def import_regelleistung(request: ImportRequest) -> Imported:
    """Return a case for each day and kind of reserve, in a folder such as 2024-01-31-aFRR, with notes on the rest."""
    faults = Faults(decimal=request.decimal)
    published = read_published(request.sources, faults)
    if not published.bids:
        cause = say("has no bids; add the anonymous list of bids (RESULT_LIST_ANONYM) of a day or a month")
        raise InputError(placed(request.source_names, cause))
    imported = Imported()
    for reserve, demand_file in _DEMAND_FILES.items():
        demand = published.demand_of(reserve)
        keys = sorted(key for key in published.bids if key.reserve == reserve)
        if keys and not demand:
            cause = say("has bids of {reserve}, but not their demand; add {file}", reserve=reserve, file=demand_file)
            raise InputError(placed(request.source_names, cause))
        days = _ReserveImport(reserve, published, demand, imported)
        for _, keys_of_day in groupby(keys, attrgetter("day")):
            days.add_day(list(keys_of_day))
        imported.notes += days.notes()
    if not imported.cases:
        cause = say("no day can be audited, so nothing is written. {notes}", notes=joined(imported.notes, " "))
        raise InputError(placed(request.source_names, cause))
    imported.notes += [joined((warning.message, "."), "") for warning in faults.warnings]
    return imported


@dataclass
class _ReserveImport:
    """Adds the days of one kind of reserve to an import, and keeps what the notes must say of them."""

    reserve: Reserve
    published: Published
    demand: dict[AuctionKey, Summary]
    imported: Imported
    written: list[StatedAuction] = field(default_factory=list)
    comparisons: list[Comparison] = field(default_factory=list)
    without_demand: list[AuctionKey] = field(default_factory=list)
    with_mixed_rounds: list[AuctionKey] = field(default_factory=list)

    def add_day(self, keys: Sequence[AuctionKey]) -> None:
        """Add the case of the day that has these auctions, without those that cannot be audited."""
        auctions = []
        overview_differs = False
        for key in keys:
            if key not in self.demand:
                self.without_demand.append(key)
                continue
            comparisons = self._compared(key)
            differs = not all(comparison.agrees for comparison in comparisons)
            # No bid names its round. Only an overview of FCR that agrees shows that all won in the first.
            if key in self.published.with_later_round and (differs or self.reserve == "aFRR"):
                self.with_mixed_rounds.append(key)
                continue
            auctions.append(self._stated(key))
            self.comparisons += comparisons
            overview_differs |= differs
        if not auctions:
            return
        assumptions = list(self._assumptions(auctions))
        if overview_differs:
            assumptions.append(OVERVIEW_DIFFERS[self.reserve])
        day = keys[0].day
        files = case_files(auctions, [*self._left_out_of(day), *assumptions])
        # The import's notes name what is left out, with its day, so only the case repeats it.
        self.imported.add_case(f"{day}-{self.reserve}", files, assumptions)
        self.written += auctions

    def _left_out_of(self, day: date) -> Iterator[Message]:
        """Yield an assumption for each cause for which the day's case lacks auctions, after their names."""
        keys = auctions_of(self.reserve, day)
        left_out = {
            LEFT_OUT_NO_BIDS: [key.product for key in keys if key not in self.published.bids],
            LEFT_OUT_NO_DEMAND: [key.product for key in self.without_demand if key.day == day],
            LEFT_OUT_MIXED_ROUNDS: [key.product for key in self.with_mixed_rounds if key.day == day],
        }
        for cause, products in left_out.items():
            if products:
                yield placed(", ".join(products), cause)

    def _compared(self, key: AuctionKey) -> list[Comparison]:
        if key not in self.published.overviews:
            return []
        return list(compare(key, self.published.overviews[key], self.demand[key], self.published.bids[key]))

    def _stated(self, key: AuctionKey) -> StatedAuction:
        bids, demand = self.published.bids[key], self.demand[key]
        unknown = {bid.country for bid in bids} - demand.by_country("demand").keys()
        if unknown:
            cause = say(
                "has bids of {countries}, for which {file} gives no demand",
                countries=", ".join(sorted(unknown)),
                file=_DEMAND_FILES[self.reserve],
            )
            raise InputError(placed(str(key), cause))
        if self.reserve == "aFRR":
            return StatedAuction(key, terms.secondary_terms(key, demand), bids)
        return StatedAuction(key, terms.primary_terms(key, demand, bids), bids)

    def _assumptions(self, auctions: Sequence[StatedAuction]) -> Iterator[Message]:
        yield ANONYMOUS_BIDS
        if self.reserve == "FCR":
            yield terms.INFERRED_LIMITS
            yield terms.SYMMETRIC
            return
        yield terms.PUBLISHED_LIMITS
        if any(limits.max_mw is None for auction in auctions for limits in auction.terms.limits.values()):
            yield terms.NO_EXPORT_LIMIT
        if any(mw for auction in auctions for mw in self.demand[auction.key].by_country("area_core_portion").values()):
            yield terms.NO_AREA_LIMITS
        if has_uneven_hours(auctions):
            yield WHOLE_PRODUCT_PRICES

    def notes(self) -> list[Message]:
        """Return the notes on this kind of reserve, each after its name, and then the overview's first differences."""
        notes = [*self._notes_on_written(), *self._notes_on_left_out(), *self._notes_on_overview()]
        differences = [comparison.message for comparison in self.comparisons if not comparison.agrees]
        return [placed(self.reserve, note) for note in notes] + differences[:_MOST_DIFFERENCES]

    def _notes_on_written(self) -> Iterator[Message]:
        if not self.written:
            return
        yield say_plural(
            "{count} auction; bids: {bids}.",
            "{count} auctions; bids: {bids}.",
            len(self.written),
            bids=figure(sum(len(auction.bids) for auction in self.written)),
        )
        retendered = [auction.key for auction in self.written if auction.key in self.published.with_later_round]
        if retendered:
            yield say("only the first round is read of {auctions}; it has all the bids.", auctions=_named(retendered))
        off_demand = [
            auction.key for auction in self.written if awarded_mw(auction.bids) != auction.terms.requirement_mw
        ]
        if off_demand:
            yield say("the awarded MW do not add up to the demand in {auctions}.", auctions=_named(off_demand))

    def _notes_on_left_out(self) -> Iterator[Message]:
        days_with_bids = {key.day for key in self.published.bids if key.reserve == self.reserve}
        summarised = [key for key in self.demand | self.published.overviews if key.reserve == self.reserve]
        days_without_bids = {key.day for key in summarised} - days_with_bids
        if days_without_bids:
            yield say_plural(
                "{count} day has no bids in these files, and is passed over: {days}.",
                "{count} days have no bids in these files, and are passed over: {days}.",
                len(days_without_bids),
                days=some(map(str, sorted(days_without_bids)), _MOST_NAMED),
            )
        without_bids = [key for key in self.demand if key.day in days_with_bids and key not in self.published.bids]
        if without_bids:
            yield say("left out, with demand but no bids: {auctions}.", auctions=_named(without_bids))
        if self.without_demand:
            yield say(
                "left out, with bids but no row in {file}: {auctions}.",
                file=_DEMAND_FILES[self.reserve],
                auctions=_named(self.without_demand),
            )
        if self.with_mixed_rounds:
            yield say(
                "left out, since there was a second round and the bids do not say which they won in: {auctions}.",
                auctions=_named(self.with_mixed_rounds),
            )

    def _notes_on_overview(self) -> Iterator[Message]:
        checked = {comparison.auction for comparison in self.comparisons}
        if checked:
            yield say(
                "prices and net exports of the overview that were checked against the bids: {checked}; "
                "those that differ: {differing}.",
                checked=figure(len(self.comparisons)),
                differing=figure(sum(not comparison.agrees for comparison in self.comparisons)),
            )
        unchecked = [auction.key for auction in self.written if auction.key not in checked]
        if unchecked:
            yield say("no overview of results to check the bids against for {auctions}.", auctions=_named(unchecked))


def _named(keys: Collection[AuctionKey]) -> Message:
    """Name the first of these auctions, and count the rest."""
    return some((f"{key.day} {key.product}" for key in sorted(keys)), _MOST_NAMED)
