"""Say a message in English or in the language of one of the gettext catalogues in this folder.

A file `xx.po` here is all that a language needs: it is then offered by `--lang`, by the service and by its page.
English needs no catalogue, so Babel is loaded only when another language is asked for.

>>> from escalera.models.messages import say_plural
>>> Language("es")(say_plural("{count} block", "{count} blocks", 1200))
'1.200 bloques'
"""

import io
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Literal, TypeAlias

from ...models.messages import Citation, Figure, Message, say_in

if TYPE_CHECKING:
    from gettext import NullTranslations

    from babel.messages import Catalog

_FOLDER = Path(__file__).parent

CODES = ("en", *sorted(path.stem for path in _FOLDER.glob("*.po")))
if TYPE_CHECKING:
    Code: TypeAlias = str
else:
    Code = Literal[CODES]  # Typer and pydantic read the choices from this type.

_CITATION_WORDS = (
    say_in("citation", "as read here"),
    say_in("citation", "with the case's own rule"),
    say_in("citation", "Annex"),
    say_in("citation", " step"),
    say_in("citation", " and "),
)


@dataclass(frozen=True)
class Language:
    """Call it with a message to get the text that people are shown."""

    code: Code
    on_page: bool = False
    """Whether the reader is on the service's page, where advice names its fields and not the command line's flags."""

    def __call__(self, text: object) -> str:
        """The text in this language. What is not a message, a figure or a citation is the user's, and is unchanged."""
        if self.code == "en" and not self.on_page:
            return str(text)
        if isinstance(text, Message):
            return self._message(text)
        if self.code == "en":
            return str(text)
        if isinstance(text, Figure):
            return text.translate(_number_marks(self.code))
        return self.citation(text) if isinstance(text, Citation) else str(text)

    @property
    def number_marks(self) -> str:
        """The thousands mark and then the decimal mark, by which a page's script reads its own figures back."""
        return self(Figure(",."))

    def citation(self, article: str) -> str:
        """A reference to a legal text, with its few English words translated."""
        for words in _CITATION_WORDS:
            article = article.replace(words, self(words))
        return str(article)

    def _message(self, message: Message) -> str:
        if self.on_page and message.on_page is not None:
            return self(message.on_page)
        translations = _translations(self.code)
        if message.plural is not None:
            template = translations.ngettext(message.template, message.plural, message.number)
        elif message.context is not None:
            template = translations.pgettext(message.context, message.template)
        else:
            # gettext keeps a catalogue's header under the empty template.
            template = message.template and translations.gettext(message.template)
        text = template.format_map({name: self(value) for name, value in message.values.items()})
        return text[:1].upper() + text[1:] if message.capital else text


ENGLISH = Language("en")


@cache
def catalogue(code: Code) -> "Catalog":
    """The catalogue of a language other than English, as Babel reads it."""
    from babel.messages.pofile import read_po

    with (_FOLDER / f"{code}.po").open("rb") as file:
        return read_po(file, locale=code)


@cache
def _translations(code: Code) -> "NullTranslations":
    """The catalogue is compiled in memory, so that there is no built file to fall behind it."""
    from gettext import GNUTranslations, NullTranslations

    if code == "en":
        return NullTranslations()
    from babel.messages.mofile import write_mo

    compiled = io.BytesIO()
    write_mo(compiled, catalogue(code))
    compiled.seek(0)
    return GNUTranslations(compiled)


@cache
def _number_marks(code: Code) -> dict[int, str]:
    from babel.numbers import get_decimal_symbol, get_group_symbol

    return {ord("."): get_decimal_symbol(code), ord(","): get_group_symbol(code)}
