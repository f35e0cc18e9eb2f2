"""Every sentence in the source has its Russian, with the same values."""

import ast
import builtins
import gettext
import re
from collections import defaultdict

import pytest
from babel.messages import Catalog

from gateway.locale.catalogue import catalogue, russian_form
from tests.support.catalogues import RUSSIAN, messages_of, sources, translations

UPDATE = "run python -m tests.support.catalogues, and fill in what it adds"
SHOWN = re.compile(r"\w+Error|Check(\.\w+)?|Reject|Hold|Defer|Refusal")


def forms(translation):
    return (translation,) if isinstance(translation, str) else tuple(translation)


def placeholders(text):
    return set(re.findall(r"\{[^{}]*\}|%\(\w+\)\w", text.replace("{{", "").replace("}}", "")))


@pytest.fixture(scope="module")
def written():
    return {file.stem: translations(file) for file in RUSSIAN.glob("*.po")}


@pytest.mark.parametrize("package", sources())
def test_each_message_is_translated_with_its_placeholders(package, written):
    russian = written.get(package, {})
    assert set(russian) ^ set(messages_of(sources()[package])) == set(), UPDATE
    assert [message for message, each in russian.items() if not all(forms(each))] == [], UPDATE
    for (_, template, plural), translation in russian.items():
        assert len(forms(translation)) == (3 if plural else 1), template
        assert all(placeholders(form) == placeholders(plural or template) for form in forms(translation)), (
            template
        )


def test_packages_agree_on_a_message(written):
    found = defaultdict(set)
    for russian in written.values():
        for (context, template, _), translation in russian.items():
            if all(forms(translation)):
                found[context, template].add(forms(translation))
    assert {key: each for key, each in found.items() if len(each) > 1} == {}
    assert catalogue("ru") == {key: each.pop() for key, each in found.items()}


def test_plural_forms_follow_the_catalogues_rule():
    rule = gettext.c2py(Catalog(locale="ru").plural_expr)
    assert [russian_form(count) for count in range(1200)] == [rule(count) for count in range(1200)]


def bare_sentences(source):
    """English that is given to an error, a check or a help without `say`, and so reaches no catalogue."""
    for call in (each for each in ast.walk(ast.parse(source)) if isinstance(each, ast.Call)):
        name = ast.unparse(call.func)
        is_shown = SHOWN.fullmatch(name) and not hasattr(builtins, name)
        given = [*call.args, *(each.value for each in call.keywords)] if is_shown else []
        given += [each.value for each in call.keywords if each.arg == "help"]
        literals = (ast.unparse(each) for each in given if isinstance(each, ast.Constant | ast.JoinedStr))
        yield from (each for each in literals if re.search(r"[a-z]{2,} [a-z]{2,} ", each))


def test_no_sentence_bypasses_the_catalogues():
    assert list(bare_sentences('raise InputError(f"{name} is not there")')) == ["f'{name} is not there'"]
    exempt = ("transforms", "sandbox")  # the one has its own errors, and the other answers programs
    paths = (path for name, found in sources().items() if name not in exempt for path in found)
    bare = {path: list(bare_sentences(path.read_text("utf-8"))) for path in paths if path.suffix == ".py"}
    assert [(path.name, each) for path, found in bare.items() for each in found] == []
