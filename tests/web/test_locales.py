import importlib
import pkgutil
import re
from enum import StrEnum

import pytest

from gateway import reasons
from gateway.customs.status import Action, DeclarationState
from gateway.journal.records import Direction, Part, State
from gateway.locale import translated
from gateway.report import Extent, Status, TimeSource, Verdict
from gateway.signatures.advanced import Packaging
from gateway.web.console.chart import Span
from gateway.web.console.labels import LABELS
from gateway.web.console.message import FORCEABLE
from gateway.web.problems import Code
from tests.support.outside import ROOT

ENGLISH, RUSSIAN = LABELS, translated(LABELS, "ru")
TEMPLATES = "".join(each.read_text() for each in (ROOT / "gateway/web/console/templates").iterdir())


def reason_codes():
    """Those of a report or a message. The linter's findings never reach the console."""
    for module in pkgutil.iter_modules(reasons.__path__):
        for name, kind in vars(importlib.import_module(f"{reasons.__name__}.{module.name}")).items():
            if name.endswith("Reason") and name != "LintReason" and issubclass(kind, StrEnum):
                yield from kind


def test_each_is_in_its_own_language():
    for table, words in ENGLISH.items():
        for key, text in words.items():
            assert re.fullmatch("[^А-я]+", text), key
            assert re.search("[А-я]", RUSSIAN[table][key]) or text in (
                "DocumentID",
                "EnvelopeID",
                "ProccessID",
            ), key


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
        "force": FORCEABLE,
        "declaration": DeclarationState,
        "action": Action,
    }.items(),
)
def test_every_code_is_explained(table, codes):
    assert set(ENGLISH[table]) == set(map(str, codes))


def test_every_packaging_is_worded():
    assert set(ENGLISH["packaging"]) == {*Packaging, "countersignature"}


def test_no_template_has_words_of_its_own():
    text = re.sub(r"{{.*?}}|{%.*?%}|{#.*?#}", "", TEMPLATES, flags=re.S)
    text = re.sub(r"<code>.*?</code>|<[^>]*>", " ", text, flags=re.S)
    assert set(re.findall(r"[^\W\d]+", text)) == {"English", "Русский", "HTTP"}
    assert "|safe" not in TEMPLATES
