import importlib
import pkgutil
import re
from enum import StrEnum

import pytest

from gateway import reasons
from gateway.journal.records import Direction, Part, State
from gateway.report import Extent, Status, TimeSource, Verdict
from gateway.schema.explaining.values import expectation
from gateway.signatures.advanced import Packaging
from gateway.web.console.chart import Span
from gateway.web.console.expectations import in_russian
from gateway.web.console.language import CATALOGUES
from gateway.web.console.message import FORCEABLE
from gateway.web.problems import Code
from tests.support.albums import album
from tests.support.outside import ROOT

ENGLISH, RUSSIAN = CATALOGUES["en"], CATALOGUES["ru"]
TEMPLATES = "".join(each.read_text() for each in (ROOT / "gateway/web/console/templates").iterdir())


def reason_codes():
    """Those of a report or a message. The linter's findings never reach the console."""
    for module in pkgutil.iter_modules(reasons.__path__):
        for name, kind in vars(importlib.import_module(f"{reasons.__name__}.{module.name}")).items():
            if name.endswith("Reason") and name != "LintReason" and issubclass(kind, StrEnum):
                yield from kind


def test_the_catalogues_have_the_same_keys_and_fields():
    def shape(catalogue):
        return {
            (table, key): sorted(re.findall("{.*?}", text))
            for table in catalogue
            for key, text in catalogue[table].items()
        }

    assert shape(ENGLISH) == shape(RUSSIAN)


def test_each_is_in_its_own_language():
    for table, words in ENGLISH.items():
        for key, text in words.items():
            assert re.fullmatch("[^А-я]+", text), key
            assert re.search("[А-я]", RUSSIAN[table][key]) or text in ("DocumentID", "EnvelopeID"), key


@pytest.mark.parametrize(
    ("table", "codes"),
    {
        "reason": list(reason_codes()),
        "state": State,
        "direction": Direction,
        "part": Part,
        "verdict": [*Verdict, "partial"],
        "stamp_verdict": Verdict,
        "status": Status,
        "extent": Extent,
        "time_source": TimeSource,
        "step": Span,
        "span": Span,
        "error": Code,
    }.items(),
)
def test_every_code_is_explained(table, codes):
    assert set(ENGLISH[table]) == set(map(str, codes))


def test_every_packaging_is_worded():
    assert set(ENGLISH["packaging"]) == {*Packaging, "countersignature"}


@pytest.mark.parametrize(
    ("english", "russian"),
    [
        ("10 or 12 digits", "цифр: 10 или 12"),
        ("text, 1 to 250 characters (Text or code)", "текст, символов: от 1 до 250 (Text or code)"),
        ("a whole number, not less than 0, at most 5 digits", "целое число, не меньше 0, цифр: не больше 5"),
        ("one of 'text', 'or' and 3 more", "одно из: 'text', 'or' и ещё 3"),
        ("text, in the form or|text, such as 'or'", "текст, по шаблону or|text, например 'or'"),
        ("after Goods", "после Goods"),
        ("urn:a:text:1.0", "urn:a:text:1.0"),
    ],
)
def test_what_a_field_accepts_is_said_in_russian(english, russian):
    assert in_russian(english) == russian


def test_no_type_of_the_declaration_keeps_an_english_word():
    types = album().named("ESADout_CU").model.maps.types.values()
    said = {in_russian(expectation(each)) for each in types if each.is_simple()}
    assert len(said) > 100
    own_words = [
        re.sub(r"'.*?'|по шаблону .+?(?=, например|$)| \(.*|true|false|base64", "", each) for each in said
    ]
    assert [each for each in own_words if re.search(r"\b[a-z]+\b", each)] == []


def test_every_word_of_the_templates_is_there_and_none_is_spare():
    assert set(re.findall(r"""\bt\(["'](\w+)["'](?! ~)""", TEMPLATES)) <= set(ENGLISH["ui"])
    spare = {key for key in ENGLISH["ui"] if not re.search(f"""["']{key}["']""", TEMPLATES)}
    assert spare == {f"force_{each}" for each in FORCEABLE}


def test_no_template_has_words_of_its_own():
    text = re.sub(r"{{.*?}}|{%.*?%}|{#.*?#}", "", TEMPLATES, flags=re.S)
    text = re.sub(r"<code>.*?</code>|<[^>]*>", " ", text, flags=re.S)
    assert set(re.findall(r"[^\W\d]+", text)) == {"English", "Русский", "HTTP"}
    assert "|safe" not in TEMPLATES
