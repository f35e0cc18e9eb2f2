import importlib
import pkgutil
import re
from enum import StrEnum

import pytest

from gateway import reasons
from gateway.pipeline.journal.records import Direction, Part, State
from gateway.report import Extent, Status, TimeSource, Verdict
from gateway.signatures.advanced import Packaging
from gateway.web.console.chart import Span
from gateway.web.console.language import CATALOGUES
from gateway.web.console.message import FORCEABLE
from gateway.web.problems import Code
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
        "verdict": Verdict,
        "stamp_verdict": Verdict,
        "status": Status,
        "extent": Extent,
        "time_source": TimeSource,
        "packaging": Packaging,
        "span": Span,
        "error": Code,
    }.items(),
)
def test_every_code_is_explained(table, codes):
    assert set(ENGLISH[table]) == {each.value for each in codes}


def test_every_word_of_the_templates_is_there_and_none_is_spare():
    assert set(re.findall(r"""\bt\(["'](\w+)["'](?! ~)""", TEMPLATES)) <= set(ENGLISH["ui"])
    spare = {key for key in ENGLISH["ui"] if not re.search(f"""["']{key}["']""", TEMPLATES)}
    assert spare == {f"force_{each}" for each in FORCEABLE}


def test_no_template_has_words_of_its_own():
    text = re.sub(r"{{.*?}}|{%.*?%}|{#.*?#}", "", TEMPLATES, flags=re.S)
    text = re.sub(r"<code>.*?</code>|<[^>]*>", " ", text, flags=re.S)
    assert set(re.findall(r"[^\W\d]+", text)) == {"English", "Русский", "HTTP"}
    assert "|safe" not in TEMPLATES
