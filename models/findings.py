"""What validation and checking have to say."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, Self

from .messages import Citation, Message, joined, placed, verbatim

if TYPE_CHECKING:
    from .offers import Product


def cited(message: str, article: str | None) -> Message:
    """The message, followed by its article in brackets if it has one."""
    return joined((message, " (", Citation(article), ")"), "") if article else verbatim(message)


class Remark(NamedTuple):
    """A finding as a row of a result's rejected offers or warnings."""

    unit: str | None
    rule: str
    article: str | None
    message: str


@dataclass(frozen=True, slots=True)
class Finding:
    """Something to be said of a case or a result, under the name of the rule that it concerns."""

    rule: str
    message: Message
    article: str | None = None
    unit: str | None = None
    period: int | None = None
    offer: int | None = None
    direction: str | None = None

    @classmethod
    def at(cls, rule: str, message: Message, article: str | None, unit: str | None, product: "Product") -> Self:
        """A finding about one product, and perhaps one unit."""
        return cls(rule, message, article, unit, product.period, direction=product.direction.value)

    @property
    def line(self) -> Message:
        """The finding in one line: its unit, its message and its article."""
        text = cited(self.message, self.article)
        return placed(self.unit, text) if self.unit else text

    @property
    def remark(self) -> Remark:
        """The finding as a row of a table."""
        return Remark(self.unit, self.rule, self.article, self.message)

    def __str__(self) -> str:
        return str(self.line)


def remarks(findings: Iterable[Finding]) -> tuple[Remark, ...]:
    """Findings as the rows of a table."""
    return tuple(finding.remark for finding in findings)
