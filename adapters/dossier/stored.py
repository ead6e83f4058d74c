"""A dossier's members as they are read. Nothing here is believed yet."""

import json
from collections import Counter
from collections.abc import Mapping
from datetime import date
from typing import Any

from ...models.tertiary.case import TertiaryCase
from ..cases.loading import case_from_files
from ..tables import cells
from . import members

FORMAT_1_EARLY_DAYS = date(2023, 10, 19), date(2023, 11, 2)
FORMAT_1_EARLY_EDITION = "2023"
"""Format 1 cleared these days by this edition of P.O. 7.5, which was not yet in force."""


def read_json(name: str, data: bytes) -> dict[str, Any]:
    """One member. A key that is there twice is refused: a person would read one value, and the check the other."""

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        record = dict(pairs)
        if len(record) < len(pairs):
            [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
            raise ValueError(f"{name}: {cells.shown(key)} is there twice")
        return record

    document = json.loads(data, object_pairs_hook=without_repeats)
    if not isinstance(document, dict):
        raise ValueError(f"{name}: is not a JSON object")
    return document


class Stored:
    """The members of a dossier whose hashes are right, and the case that they describe."""

    def __init__(self, manifest: Mapping[str, Any], files: Mapping[str, bytes]) -> None:
        self.manifest, self.files = manifest, files
        self.version: int = manifest["format"]
        self.rules = read_json(members.RULES, files[members.RULES])
        self.results = read_json(members.RESULTS, files[members.RESULTS])
        self.optima = read_json(members.OPTIMA, files[members.OPTIMA])
        self.options = read_json(members.OPTIONS, files.get(members.OPTIONS, b"{}"))
        self.inputs = {
            name.removeprefix(members.INPUTS): data for name, data in files.items() if name.startswith(members.INPUTS)
        }
        self.case = case_from_files(self.inputs, self.options)
        self.case_as_audited = self.case
        """The case by which the dossier's figures were worked out. It differs only on format 1's early days."""

        call, (first, last) = self.case.call, FORMAT_1_EARLY_DAYS
        early = call.rules.market == "srad" and not call.edition_named and first <= (call.day or date.min) <= last
        if self.version == 1 and early:
            options = self.options | {"rules.edition": FORMAT_1_EARLY_EDITION}
            self.case_as_audited = case_from_files(self.inputs, options)
        if self.version == 1 and isinstance(self.case, TertiaryCase):
            raise ValueError(f"{members.MANIFEST}: format 1 has no tertiary days")
        if missing := {*members.result_keys(call.rules.market)} - self.results.keys():
            raise ValueError(f"{members.RESULTS} lacks {', '.join(sorted(missing))}")
