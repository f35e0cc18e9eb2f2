import json
import pickle

import pytest

from gateway.errors import InputError
from gateway.locale import catalogue, joined, say, say_as, say_count, translated
from gateway.locale.storing import reworded, wording_of

RUSSIAN = {
    (None, "cannot read {name}: {cause}"): ("не удаётся прочитать {name}: {cause}",),
    (None, "{count} file"): ("{count} файл", "{count} файла", "{count} файлов"),
    ("signature", "valid"): ("действительна",),
}


@pytest.fixture(autouse=True)
def small_catalogue(monkeypatch):
    monkeypatch.setattr(catalogue, "catalogue", lambda _: RUSSIAN)


def files(count):
    return say_count("{count} file", "{count} files", count)


def nested():
    cause = InputError(joined(", ", [files(22), "x " + say_as("signature", "valid") + "!"]))
    return say("cannot read {name}: {cause}", name="{cause}.xml", cause=cause)


def test_a_sentence_is_its_english_until_it_is_shown():
    assert nested() == "cannot read {cause}.xml: 22 files, x valid!"
    shown = translated({"valid": [InputError(nested()), None, 1]}, "ru")
    assert shown == {"valid": ["не удаётся прочитать {cause}.xml: 22 файла, x действительна!", None, 1]}


def test_a_value_that_looks_like_a_message_stays_as_it_is():
    assert translated("{count} file", "ru") == "{count} file"


@pytest.mark.parametrize(("count", "russian"), [(1, "1 файл"), (11, "11 файлов"), (101, "101 файл")])
def test_plurals(count, russian):
    assert translated(files(count), "ru") == russian


def test_a_message_that_no_catalogue_has_stays_in_english():
    assert translated(say_count("{count} box", "{count} boxes", 2), "ru") == "2 boxes"


def test_it_can_be_stored_and_sent_to_a_process():
    stored = reworded(f"{nested()}", json.loads(json.dumps(wording_of(nested()))))
    for each in (stored, pickle.loads(pickle.dumps(nested()))):
        assert translated(each, "ru") == translated(nested(), "ru") != nested()


@pytest.mark.parametrize("wording", [None, 5, {}, {"template": "{"}, wording_of(files(3)), "other"])
def test_a_stored_wording_cannot_say_something_else(wording):
    assert translated(reworded("2 files", wording), "ru") == "2 files"
