"""Read all the files into one `Published`. Two files may give the same auction only if they say the same of it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

import numpy as np

from .....models.coded import Coded
from .....models.messages import say, say_plural, some
from ....tables.cells import shown
from ....tables.faults import Faults
from ....tables.parsing import BadColumn, ParsedTable
from ....tables.table import Column
from ....tables.vocabulary import fold
from ...importer import Sources
from .columns import bid_columns, figure_columns, key_columns, round_column
from .published import AuctionKey, Bid, Published, Reserve, Summary
from .sources import KnownTable, known_tables, unpacked

_INDIVISIBLE = "indivisible"


def read_published(sources: Sources, faults: Faults) -> Published:
    """Return what the files say, or raise `InputError` with their faults. The order of the files changes nothing."""
    reader = _Reader(faults)
    for source in sorted(sources):
        for name, data in unpacked(source, sources[source], faults):
            reader.read_file(name, data)
    faults.raise_any()
    for (name, first_name), count in reader.repeats.items():
        cause = say_plural(
            "{count} auction is given in {file} already, and counts once",
            "{count} auctions are given in {file} already, and count once",
            count,
            file=first_name,
        )
        faults.warn(name, cause)
    return reader.published


@dataclass
class _Reader:
    """Gathers the files one by one, and remembers which gave each auction first."""

    faults: Faults
    published: Published = field(default_factory=Published)
    first_files: dict[tuple[str, AuctionKey], str] = field(default_factory=dict)
    """By the content of the file, such as "bids", and the auction."""
    repeats: Counter[tuple[str, str]] = field(default_factory=Counter)
    """How many auctions a file repeats, by its name and the name of the file that gave them first."""

    def read_file(self, name: str, data: bytes) -> None:
        """Add the tables of one file."""
        bids: dict[AuctionKey, list[Bid]] = {}
        for known in known_tables(name, data, self.faults):
            if known.kind.content == "bids":
                for key, auction_bids in _bids_by_auction(known, self.faults):
                    bids.setdefault(key, []).extend(auction_bids)
            else:
                self._add_summaries(name, known)
        for key, auction_bids in bids.items():
            first_bids = self.published.bids.setdefault(key, auction_bids)
            first_file = self.first_files.setdefault(("bids", key), name)
            if first_bids is auction_bids:
                continue
            if Counter(first_bids) != Counter(auction_bids):
                cause = say("has other bids for {auction} than {file}; keep one", auction=str(key), file=first_file)
                self.faults.add(name, cause)
                return
            self.repeats[name, first_file] += 1

    def _add_summaries(self, name: str, known: KnownTable) -> None:
        summaries = self.published.tenders if known.kind.content == "tenders" else self.published.overviews
        figures = figure_columns(known.header)
        rounds = round_column(known.header)
        parsed = _parsed_with_auction(known, [rounds, *(figure.column for figure in figures)], self.faults)
        names = [figure.column.name for figure in figures]
        for row, key, round_number, *values in parsed.rows("auction", rounds.name, *names):
            if round_number not in (None, 1):
                self.published.with_later_round.add(key)
                continue
            given = zip(figures, values, strict=True)
            summary = Summary({(found.country, found.figure): value for found, value in given if value is not None})
            first_summary = summaries.setdefault(key, summary)
            first_file = self.first_files.setdefault((known.kind.content, key), name)
            if first_summary != summary:
                cause = say("has other figures for {auction} than {file}; keep one", auction=str(key), file=first_file)
                self.faults.add(known.table.place(row), cause)
            elif first_summary is not summary:
                self.repeats[name, first_file] += 1


def _parsed_with_auction(known: KnownTable, columns: Sequence[Column], faults: Faults) -> ParsedTable:
    """Return these columns of a table, and the column "auction" with each row's `AuctionKey`."""
    keys = key_columns(known.kind.reserve, known.header)
    parsed = known.table.parsed([*keys, *columns], faults, needs_rows=True)
    return parsed.derived("auction", [column.name for column in keys], _auction_key)


def _auction_key(first_day: date, last_day: date, reserve: Reserve, product: str) -> AuctionKey:
    if last_day != first_day:
        raise BadColumn("date_to", say("is not the day of DATE_FROM; only daily auctions are read"))
    return AuctionKey(reserve, first_day, product)


def _bids_by_auction(known: KnownTable, faults: Faults) -> Iterator[tuple[AuctionKey, list[Bid]]]:
    """Yield each auction of a list with its bids, in the order of their rows. Equal rows share one `Bid`."""
    columns = bid_columns(known.kind.reserve)
    parsed = _parsed_with_auction(known, columns, faults)
    if not len(parsed):
        return
    other_notes = sorted({shown(note) for note in parsed.values("note") if fold(note) != _INDIVISIBLE})
    if other_notes:
        cause = say("bids with these notes are taken as divisible, like any other: {notes}", notes=some(other_notes, 5))
        faults.warn(known.table.name, cause)
    bids = parsed.derived("bid", [column.name for column in columns], _bid).columns["bid"]
    auctions = parsed.columns["auction"].distinct()
    bids_in_order = bids.codes[np.argsort(auctions.codes, kind="stable")]
    ends = np.cumsum(np.bincount(auctions.codes))
    for key, codes in zip(auctions.values, np.split(bids_in_order, ends[:-1]), strict=True):
        yield key, list(Coded(codes, bids.values).cells())


def _bid(
    country: str, price: Decimal, offered_mw: int, awarded_mw: int, note: str | None, paid_price: Decimal | None = None
) -> Bid:
    return Bid(country, price, offered_mw, awarded_mw, note is not None and fold(note) == _INDIVISIBLE, paid_price)
