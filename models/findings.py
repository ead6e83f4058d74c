"""What validation and checking have to say."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

from .records import frame

if TYPE_CHECKING:
    import pandas as pd

    from .offers import Product


def cited(message: str, article: str | None) -> str:
    return f"{message} ({article})" if article else message


@dataclass(frozen=True, slots=True)
class Finding:
    """Something to be said of a case or a result, under the name of the rule that it concerns."""

    rule: str
    message: str
    article: str | None = None
    unit: str | None = None
    period: int | None = None
    offer: int | None = None
    direction: str | None = None

    @classmethod
    def at(cls, rule: str, message: str, article: str | None, unit: str | None, product: "Product") -> Self:
        return cls(rule, message, article, unit, product.period, direction=product.direction.value)

    def __str__(self) -> str:
        text = cited(self.message, self.article)
        return f"{self.unit}: {text}" if self.unit else text

    def record(self) -> dict[str, str | None]:
        return {"unit": self.unit, "rule": self.rule, "article": self.article, "message": self.message}

    def to_dict(self) -> dict[str, str | None]:
        return self.record() | {"message": str(self.message)}

    @staticmethod
    def frame(findings: Iterable["Finding"]) -> "pd.DataFrame":
        return frame([finding.to_dict() for finding in findings], ("unit", "rule", "article", "message"))
