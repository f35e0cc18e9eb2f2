"""Every sentence in the source has its Russian, with the same values."""

import gettext
import re
from collections import defaultdict

import pytest
from babel.messages import Catalog

from gateway.locale.catalogue import catalogue, russian_form
from tests.support.catalogues import RUSSIAN, messages_of, sources, translations

UPDATE = "run python -m tests.support.catalogues, and fill in what it adds"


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
