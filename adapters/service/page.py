"""Serve the service's page: app.html, its script and its style, and its texts in each language.

The page comes in English and changes language in the browser, so that the files chosen in its form stay chosen. Its
texts are those that app.html and app.js mark with `say_in("page", ...)`. words.js is made from the catalogues.
"""

import json
from collections.abc import Callable
from functools import cache, partial
from importlib.resources import files

import jinja2
from fastapi import FastAPI, Response

from ...models.messages import say_in
from ..language import CODES, Code, catalogue
from ..reports.page import script_hash

PAGE_CONTEXT = "page"


def add_page_routes(app: FastAPI) -> None:
    """Add a route for each of the page's files. They are no part of the OpenAPI document."""
    for path, make_text, media_type in (
        ("/", _html, "text/html"),
        ("/app.js", partial(_source, "app.js"), "text/javascript"),
        ("/words.js", _words_script, "text/javascript"),
        ("/app.css", partial(_source, "app.css"), "text/css"),
    ):
        app.get(path, include_in_schema=False)(_route(make_text, media_type))


def _route(make_text: Callable[[], str], media_type: str) -> Callable[[], Response]:
    # A report is shown in a frame that inherits this policy, hence its script's hash and its inline style.
    policy = (
        f"default-src 'none'; script-src 'self' 'sha256-{script_hash()}'; style-src 'self' 'unsafe-inline'; "
        "img-src data:; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    )
    return lambda: Response(make_text(), headers={"Content-Security-Policy": policy}, media_type=media_type)


@cache
def _source(name: str) -> str:
    return files(__package__).joinpath(name).read_text("utf-8")


@cache
def _html() -> str:
    """Return the page in English, with each language on offer under the name that it gives itself."""
    from babel import Locale

    languages = {code: (Locale.parse(code).display_name or code).capitalize() for code in CODES}
    template = jinja2.Template(_source("app.html"), autoescape=True, undefined=jinja2.StrictUndefined)
    return str(template.render(say_in=say_in, languages=languages))


@cache
def _words_script() -> str:
    """Return the script that defines `TRANSLATIONS`: for each language, the page's texts by their English."""
    translations = {code: _page_texts(code) for code in CODES}
    return f'"use strict";\nconst TRANSLATIONS = {json.dumps(translations)};\n'


def _page_texts(code: Code) -> dict[str, str]:
    if code == "en":
        return {}
    entries = [entry for entry in catalogue(code) if entry.context == PAGE_CONTEXT]
    return {str(entry.id): str(entry.string) for entry in entries if entry.string and not entry.fuzzy}
