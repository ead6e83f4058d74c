"""English or Spanish. es.toml has each English template of the product with its Spanish one."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Literal, TypeAlias

from ...models.messages import Figure, Message
from ...models.rules import OWN_RULE

Code: TypeAlias = Literal["en", "es"]

SWAP_MARKS = str.maketrans(",.", ".,")
CITATION_WORDS = {
    "as read here": "según se interpreta aquí",
    OWN_RULE: "con la regla propia del caso",
    "Annex": "Anexo",
    " step": ", paso",
    " and ": " y ",
}


@dataclass(frozen=True)
class Language:
    code: Code

    def __call__(self, text: object) -> str:
        """Text that is neither a message nor a figure is the user's, and stays as it is."""
        if self.code == "en" or not isinstance(text, Message | Figure):
            return str(text)
        if isinstance(text, Figure):
            return text.translate(SWAP_MARKS)
        template = catalogue().get(text.template, text.template)
        return template.format(**{name: self(value) for name, value in text.values.items()})

    def citation(self, article: str) -> str:
        for english, spanish in CITATION_WORDS.items() if self.code == "es" else ():
            article = article.replace(english, spanish)
        return article


@cache
def catalogue() -> Mapping[str, str]:
    return tomllib.loads(files(__package__).joinpath("es.toml").read_text("utf-8"))
