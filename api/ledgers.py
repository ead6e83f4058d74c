"""Settlement for programs: `settle`, the `Ledger` that it returns, and `imbalance_prices`."""

import json
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from escalera.adapters.settlement.calls import File, price_imbalances, settle_folder
from escalera.models.errors import InputError
from escalera.models.findings import Remark, remarks
from escalera.models.messages import say
from escalera.models.records import to_frame
from escalera.results import Result
from escalera.settlement.ledger import records
from escalera.settlement.ledger.outcome import SettledLedger
from escalera.settlement.ledger.participants import ledger_of_participant

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False)
class Ledger:
    """What `settle` returns: who collects and who pays, for what, and by which formula.

    A right to collect is positive and an obligation to pay is negative (P.O. 14.4 §3.1).
    """

    _settled: SettledLedger

    def __repr__(self) -> str:
        return f"Ledger(balance={self.balance!r}, closed={self.closed!r})"

    @property
    def balance(self) -> Decimal:
        """The sum of all entries, in euros."""
        return self._settled.balance

    @property
    def closed(self) -> bool:
        """Whether every hour's entries add up to zero, as they do when the whole system is settled."""
        return self._settled.closed

    @property
    def entries(self) -> "pd.DataFrame":
        """Every right and obligation, in order of time, with its id, party, concept, quantity, price and amount."""
        return self.table("entries")

    @property
    def statements(self) -> "pd.DataFrame":
        """The rights, the obligations and the net amount of each participant, by concept."""
        return self.table("statements")

    def table(self, name: str) -> "pd.DataFrame":
        """Return any list of `to_dict()` as a DataFrame, by its key, such as "costs" or "differences".

        It has its columns even when it has no rows. The entries come without their formulas, which `explain` gives.
        Raises `InputError` for an unknown key.
        """
        ledger, tables = self._settled, self._settled.tables
        compared = ledger.reconciliation
        rows_and_kinds: dict[str, tuple[Iterable[object], type]] = {
            "entries": (ledger.entry_rows(), records.EntryRow),
            "statements": (ledger.statements if name == "statements" else (), records.StatementRow),
            "imbalance_prices": (tables.imbalance_prices, records.ImbalancePriceRow),
            "costs": (tables.costs, records.CostRow),
            "srad_activations": (tables.srad_activations, records.SradActivationRow),
            "srad_units": (tables.srad_units, records.SradUnitRow),
            "rpas_commitments": (tables.rpas_commitments, records.RpasCommitmentRow),
            "differences": (compared.differences if compared else (), records.DifferenceRow),
            "findings": (remarks(ledger.findings), Remark),
            "warnings": (remarks(ledger.warnings), Remark),
            "left_out": (remarks(ledger.left_out), Remark),
        }
        if name not in rows_and_kinds:
            raise InputError(say('table: "{name}" is not one of {names}', name=name, names=", ".join(rows_and_kinds)))
        rows, kind = rows_and_kinds[name]
        return to_frame(rows, kind)

    def explain(self, entry: int) -> str:
        """Return the formula of the entry with this id, with the numbers put in. Raises `InputError` if none has it."""
        return self._settled.explain(entry)

    def statement(self, participant: str) -> "Ledger":
        """Return the same ledger with one participant's entries alone. They keep their ids.

        It includes a zone or a balance responsible party that has no other participant's units. Raises `InputError`
        if the participant has no entries.
        """
        return Ledger(ledger_of_participant(self._settled, participant))

    def to_dict(self) -> dict[str, Any]:
        """Return what `escalera settle --json` prints, as dicts, lists, texts and floats."""
        return self._settled.to_dict()


def settle(
    folder: "File | Mapping[str, pd.DataFrame] | None" = None,
    *,
    results: Result | File | Iterable[Result | File] = (),
    against: "File | Sequence[File] | pd.DataFrame | None" = None,
    **settings: Any,
) -> Ledger:
    """Settle what is given by P.O. 14.4, and return the ledger. Raises `InputError`, naming what is wrong or missing.

    Args:
        folder: a settlement folder, zip, workbook or JSON document; or its tables, as DataFrames by name.
        results: what `clear` returned, or files that `escalera clear --json` wrote.
        against: the operator's statement: a table, or its reganecu files, their folder or their zip. Each difference
            from it goes in the table "differences".
        settings: keys of settlement.toml, which take the place of the folder's own.

    Unit A delivers 10 MWh of replacement reserve (RR) in the day's first quarter, at 50 €/MWh:

    >>> import pandas as pd
    >>> tables = {
    ...     "rr": pd.DataFrame({"quarter": [1], "unit": ["A"], "mwh": [10]}),
    ...     "rr_prices": pd.DataFrame({"quarter": [1], "price": [50]}),
    ... }
    >>> ledger = settle(tables, date="2024-03-05")
    >>> ledger.balance
    Decimal('500.00')
    >>> print(ledger.explain(1))
    DCRR = Σ[ERRS × PMRR] = (10 × 50) = 500.00

    The operator's statement pays it 20 € less:

    >>> statement = pd.DataFrame({"quarter": [1], "unit": ["A"], "symbol": ["DCRR"], "amount": [480]})
    >>> settle(tables, against=statement, date="2024-03-05").table("differences").difference_amount.tolist()
    [-20.0]
    """
    return Ledger(settle_folder(folder, _as_files_or_json(results), against, settings))


def imbalance_prices(folder: "File | Mapping[str, pd.DataFrame]", **settings: Any) -> "pd.DataFrame":
    """Work out the imbalance prices of P.O. 14.4 §14 from the whole system's balancing energy, a row for each period.

    It needs no programme or measure. Raises `InputError`, naming what is wrong or missing.

    Args:
        folder: as for `settle`. The operator's file prdvdatos will do in its place.
        settings: keys of settlement.toml, which take the place of the folder's own.

    If the only balancing energy is upward, at 50 €/MWh, that is the price of imbalances in both directions:

    >>> import pandas as pd
    >>> tables = {
    ...     "rr": pd.DataFrame({"quarter": range(1, 97), "unit": "A", "mwh": 10}),
    ...     "rr_prices": pd.DataFrame({"quarter": range(1, 97), "price": 50}),
    ... }
    >>> imbalance_prices(tables, date="2024-03-05")[["period", "rule", "price_up", "price_down"]].head(1)
       period    rule  price_up  price_down
    0       1  14.2 a      50.0        50.0
    """
    return Ledger(price_imbalances(folder, settings)).table("imbalance_prices")


def _as_files_or_json(results: object) -> Iterator[File | bytes]:
    """Yield each of one or many clearing results as its path, or as the JSON that its file would hold."""
    if not isinstance(results, Iterable) or isinstance(results, str | Mapping):
        results = [results]
    for result in results:
        if isinstance(result, Result):
            yield json.dumps(result.to_dict()).encode()
        elif isinstance(result, str | os.PathLike):
            yield result
        else:
            kind = type(result).__name__
            raise InputError(say("results: expected what `clear` returns or a path, not {kind}", kind=kind))
