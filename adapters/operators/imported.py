"""What an import returns, and the parts of a case that every importer writes in the same way."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal

from ...models.messages import Message, say

REQUIREMENT_IS_AWARDED = say("the source gives no requirement, so it is taken to be what was awarded")


@dataclass
class Imported:
    """The files that an import makes, with what the user should be told of them."""

    files: dict[str, bytes] = field(default_factory=dict)
    """The contents by path: the files of one case, or a folder of them for each of `cases`."""
    cases: int = 0
    """How many cases are in folders of their own. It is 0 if the files are directly those of one case."""
    assumptions: list[Message] = field(default_factory=list)
    """What was taken for granted because the source does not say, each once.

    An assumption has no holes in its template. It is stored in case.toml in English, and translated by that text.
    """
    notes: list[Message] = field(default_factory=list)
    """Whole sentences on the import, such as what was left out."""

    def assume(self, *assumptions: Message) -> None:
        """Record the assumptions that are not recorded yet."""
        for assumption in assumptions:
            if assumption not in self.assumptions:
                self.assumptions.append(assumption)

    def add_case(self, folder: str, files: Mapping[str, bytes], assumptions: Iterable[Message]) -> None:
        """Add one of several cases, in a folder of its own."""
        self.cases += 1
        self.files |= {f"{folder}/{name}": data for name, data in files.items()}
        self.assume(*assumptions)


def case_toml(
    comment: str,
    settings: Mapping[str, object],
    assumptions: Sequence[str],
    rules: Mapping[str, object] | None = None,
) -> bytes:
    """Return the case.toml of an imported case, which is always in English. A key whose value is None is left out.

    >>> print(case_toml("Imported.", {"market": "reserve", "date": None}, [], {"step_mw": 1}).decode(), end="")
    # Imported.
    format = 1
    market = "reserve"
    assumptions = []
    <BLANKLINE>
    [rules]
    step_mw = 1
    """
    lines = [f"# {comment}", "format = 1", *_toml_lines(settings)]
    lines.append(f"assumptions = {json.dumps(assumptions, indent=4, ensure_ascii=False)}")
    if rules:
        lines += ["", "[rules]", *_toml_lines(rules)]
    return "".join(f"{line}\n" for line in lines).encode()


def _toml_lines(values: Mapping[str, object]) -> list[str]:
    """Return a line for each key. Texts are quoted, and numbers, dates and flags are not."""
    return [
        f"{key} = {json.dumps(value) if isinstance(value, str | bool) else value}"
        for key, value in values.items()
        if value is not None
    ]


def coarsest_step(powers: Iterable[Decimal]) -> Decimal:
    """Return the largest of 1, 0.1, 0.01 MW and so on that all these powers are multiples of.

    >>> coarsest_step([Decimal("100"), Decimal("50.50")])
    Decimal('0.1')
    """
    decimals = max(-int(mw.normalize().as_tuple().exponent) for mw in powers)
    return Decimal(1).scaleb(-max(0, decimals))
