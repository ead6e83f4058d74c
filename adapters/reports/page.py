"""Render a Jinja template of this folder as one HTML file that needs nothing else.

Jinja escapes every value, and the page may run only its own script.
"""

import base64
import hashlib
from collections.abc import Callable
from functools import cache
from importlib.metadata import version
from importlib.resources import files
from typing import Any

import jinja2
from markupsafe import Markup

from ...models.messages import say, say_in, say_plural
from ...models.quantities import figure, money
from ..language import Language

ROWS_A_PAGE = 30
"""A longer table shows so many rows at a time, and gets a filter and buttons to turn its pages."""


@cache
def _environment() -> jinja2.Environment:
    loader = jinja2.PackageLoader(__package__, "")
    environment = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "ensure_ascii": False}
    environment.filters["sentence"] = sentence
    return environment


def _asset(name: str) -> str:
    """The text of a file in this folder."""
    return files(__package__).joinpath(name).read_text("utf-8")


def script_hash() -> str:
    """The SHA-256 of page.js in base 64, by which a Content-Security-Policy allows that script and no other."""
    return base64.b64encode(hashlib.sha256(_asset("page.js").encode()).digest()).decode()


def sentence(text: str) -> str:
    """Text that is already in the page's language, with a capital and a full stop. Templates have it as a filter.

    >>> sentence("period 3 is short")
    'Period 3 is short.'
    """
    capitalised = text[:1].upper() + text[1:]
    return capitalised if text.endswith(".") else f"{capitalised}."


def render(template: str, language: Language, **values: Any) -> bytes:
    """The page that a Jinja template makes of these values. base.html says which values every page needs.

    In a template, `say`, `say_in` and `say_plural` give text in the page's language, and `t` is that `Language`: it
    translates a message or a figure that the template was given.
    """

    def translating(make_message: Callable[..., str]) -> Callable[..., str]:
        return lambda *templates, **holes: language(make_message(*templates, **holes))

    common = {
        "t": language,
        "say": translating(say),
        "say_in": translating(say_in),
        "say_plural": translating(say_plural),
        "figure": figure,
        "money": money,
        "style": Markup(_asset("page.css")),
        "script": Markup(_asset("page.js")),
        "script_hash": script_hash(),
        "rows_a_page": ROWS_A_PAGE,
        "version": version("escalera"),
    }
    page = _environment().get_template(template).render({"overrides": (), **values, **common})
    return page.encode(errors="replace")
