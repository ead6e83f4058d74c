"""Every sentence that can reach a report has its Spanish."""

import ast
import pickle
from decimal import Decimal
from string import Formatter

import jinja2
from places import ROOT

from escalera.adapters.reports.language import Language, catalogue
from escalera.models.messages import joined, say
from escalera.models.quantities import figure


def templates():
    for folder in ("models", "solvers", "auditing", "settlement", "adapters"):
        for path in sorted((ROOT / folder).rglob("*.py")):
            for node in ast.walk(ast.parse(path.read_text())):
                if isinstance(node, ast.Call) and getattr(node.func, "id", None) == "say" and path.name != "page.py":
                    yield node.args[0].value
        for path in sorted((ROOT / folder).rglob("*.html")):
            for node in jinja2.Environment().parse(path.read_text()).find_all(jinja2.nodes.Call):
                if getattr(node.node, "name", None) == "say":
                    yield node.args[0].value


def names(template):
    return {name for _, name, _, _ in Formatter().parse(template) if name}


def test_the_catalogue_has_every_template_and_no_other():
    assert set(templates()) == set(catalogue())


def test_a_translation_takes_the_same_values():
    assert not [english for english, spanish in catalogue().items() if names(english) != names(spanish)]


def test_figures_are_translated_and_the_users_text_is_not():
    message = joined(("{yes} 1,5", say("{count} blocks", count=figure(Decimal("1234.5")))))
    assert message == "{yes} 1,5; 1,234.5 blocks"
    assert Language("es")(pickle.loads(pickle.dumps(message))) == "{yes} 1,5; 1.234,5 bloques"
    assert Language("es").citation("P.O. 3.9 §5.3 and Annex II step 4") == "P.O. 3.9 §5.3 y Anexo II, paso 4"
