"""Hold a case that says `listed = "winners"` against its published awards."""

from collections.abc import Sequence

from ...models.case import PublishedAward
from ...models.messages import say_plural
from ...models.offer_columns import Offers
from ..tables.faults import Faults
from ..tables.table import Table


def warn_of_listed_losers(table: Table, offers: Offers, awards: Sequence[PublishedAward], faults: Faults) -> None:
    """Warn of the listed bids that were awarded nothing. An award that names no block may be for any of its unit's."""
    won = {(award.unit, award.product, award.block) for award in awards if award.mw}
    units = [offers.heads[owner].unit for owner in offers.owner.tolist()]
    listed = set(zip(units, offers.product.cells(), offers.number.tolist(), strict=True))
    count = sum((unit, product, None) not in won for unit, product, _ in listed - won)
    if count:
        cause = say_plural(
            '{count} bid was awarded nothing, although the case says listed = "winners"',
            '{count} bids were awarded nothing, although the case says listed = "winners"',
            count,
        )
        faults.warn(table.name, cause)
