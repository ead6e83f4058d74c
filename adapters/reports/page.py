"""One HTML file that needs nothing else. Jinja escapes every value, and the page may run only its own script."""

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
    return files(__package__).joinpath(name).read_text("utf-8")


def script_hash() -> str:
    return base64.b64encode(hashlib.sha256(_asset("page.js").encode()).digest()).decode()


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:] + ("" if text.endswith(".") else ".")


def render(template: str, language: Language, **values: Any) -> bytes:
    """The page that a Jinja template makes of these values. In a template, `say` gives text in the page's language."""

    def translating(make: Callable[..., str]) -> Callable[..., str]:
        return lambda *templates, **holes: language(make(*templates, **holes))

    page = (
        _environment()
        .get_template(template)
        .render(
            {"overrides": (), **values},
            t=language,
            say=translating(say),
            say_in=translating(say_in),
            say_plural=translating(say_plural),
            figure=figure,
            money=money,
            style=Markup(_asset("page.css")),
            script=Markup(_asset("page.js")),
            script_hash=script_hash(),
            rows_a_page=ROWS_A_PAGE,
            version=version("escalera"),
        )
    )
    return page.encode(errors="replace")
