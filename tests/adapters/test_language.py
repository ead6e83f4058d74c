"""Every template in the source has its translation in every catalogue, and a message can be said from it."""

import io
import json
import pickle
import subprocess
import sys
import tomllib
from decimal import Decimal
from functools import cache
from string import Formatter

import pytest
from babel.messages.extract import extract, extract_from_dir
from places import ROOT

from escalera.adapters.language import CODES, Language, catalogue, extraction
from escalera.adapters.page_fields import field_named
from escalera.models.errors import InputError
from escalera.models.findings import cited
from escalera.models.messages import capitalised, joined, placed, say, say_plural, text_from_json, text_to_json
from escalera.models.quantities import figure

KEYWORDS = {"say": None, "say_plural": (1, 2), "say_in": ((1, "c"), 2)}
SPANISH = Language("es")


@cache
def templates():
    """What `make catalogue` extracts, as (context, template or pair of templates)."""
    mappings = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["babel"]["mappings"]
    methods = [(mapping["pattern"], mapping["method"]) for mapping in mappings]
    return {
        (context, template)
        for folder in ("models", "solvers", "auditing", "settlement", "adapters")
        for _, _, template, _, context in extract_from_dir(ROOT / folder, methods, keywords=KEYWORDS)
    }


def forms(text):
    return text if isinstance(text, tuple) else (text,)


def holes(template):
    return {name for _, name, _, _ in Formatter().parse(template) if name}


@pytest.mark.parametrize("code", CODES[1:])
def test_a_catalogue_translates_every_template_and_has_no_other(code):
    entries = [entry for entry in catalogue(code) if entry.id]
    translated = {(entry.context, entry.id) for entry in entries if all(forms(entry.string)) and not entry.fuzzy}
    assert not templates() - translated, "run `make catalogue`, and fill in the empty translations"
    assert not {(entry.context, entry.id) for entry in entries} - templates(), "run `make catalogue`"


@pytest.mark.parametrize("code", CODES[1:])
def test_a_translation_takes_the_same_values(code):
    for entry in catalogue(code):
        if entry.id and all(forms(entry.string)):
            english = set().union(*map(holes, forms(entry.id)))
            assert set().union(*map(holes, forms(entry.string))) == english, entry.id


def test_nested_templates_are_found_and_a_computed_one_is_refused():
    nested = b'say("a {x}", x=joined([say_plural("b", "bs", 2, y=say_in("c", "d"))]))'
    found = {(context, text) for _, text, _, context in extract(extraction.templates, io.BytesIO(nested), KEYWORDS)}
    assert found == {(None, "a {x}"), (None, ("b", "bs")), ("c", "d")}
    computed = io.BytesIO(b"say(template)")
    computed.name = "a.py"
    with pytest.raises(ValueError, match="line 1: a template must be a literal"):
        list(extract(extraction.templates, computed, KEYWORDS))


def test_no_template_formats_its_values():
    """A value is text by the time it is put in, so a number must come as a `Figure`."""
    for _, template in templates():
        for form in forms(template):
            assert not any(spec or conversion for _, _, spec, conversion in Formatter().parse(form)), form


def test_figures_are_translated_and_the_users_text_is_not():
    message = joined(("{yes} 1,5 up", say("{mw} MW", mw=figure(Decimal("1234.5")))))
    assert message == "{yes} 1,5 up; 1,234.5 MW"
    assert SPANISH(message) == "{yes} 1,5 up; 1.234,5 MW"
    assert SPANISH(joined([])) == ""


@pytest.mark.parametrize(
    ("count", "english", "spanish"),
    [(0, "0 blocks", "0 bloques"), (1, "1 block", "1 bloque"), (2, "2 blocks", "2 bloques")],
)
def test_plurals_follow_the_number(count, english, spanish):
    message = say_plural("{count} block", "{count} blocks", count)
    assert (message, SPANISH(message)) == (english, spanish)


def test_a_citation_has_its_words_translated():
    assert SPANISH(cited("A", "P.O. 3.9 §5.3 and Annex II step 4")) == "A (P.O. 3.9 §5.3 y Anexo II, paso 4)"


def test_a_message_survives_another_process_and_a_database():
    blocks = capitalised(cited(say_plural("{count} block", "{count} blocks", 1200), "Annex I"))
    error = pickle.loads(pickle.dumps(InputError(placed(field_named("--date"), blocks))))
    for message in (error.message, text_from_json(json.loads(json.dumps(text_to_json(error.message))))):
        assert str(error) == message == "--date: 1,200 blocks (Annex I)"
        assert SPANISH(message) == "--date: 1.200 bloques (Anexo I)"
        assert Language("en", on_page=True)(message) == "«Date»: 1,200 blocks (Annex I)"
        assert Language("es", on_page=True)(message) == "«Fecha»: 1.200 bloques (Anexo I)"


def test_english_does_not_load_babel(tmp_path):
    command = [sys.executable, "-X", "importtime", "-m", "escalera", "example", "srad", tmp_path / "case"]
    assert "babel" not in subprocess.run(command, capture_output=True, text=True, check=True).stderr
