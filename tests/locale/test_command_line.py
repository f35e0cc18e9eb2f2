"""The command line in the reader's language."""

import ast
import json
import re

import pytest

from gateway.cli import language, main
from gateway.locale.catalogue import catalogue
from tests.support.command import eais
from tests.support.outside import ROOT
from tests.support.surface import commands

RUSSIAN_LOCALE = {"LANGUAGE": "", "LC_ALL": "ru_RU.UTF-8", "PYTHONUTF8": "1"}


@pytest.fixture(autouse=True)
def english_afterwards():
    yield
    language.choose([], {})


def is_russian(text):
    return bool(re.search("[а-я]", text))


@pytest.mark.parametrize(
    ("arguments", "environment", "of_text", "of_data"),
    [
        ("status", {}, "en", "en"),
        ("--lang ru status", {"EAIS_LANG": "en"}, "ru", "ru"),
        ("cert show --lang=RU a", {}, "ru", "ru"),
        ("status --lang en", {"EAIS_LANG": "ru", "LANG": "ru_RU.UTF-8"}, "en", "en"),
        ("verify -- --lang ru", {}, "en", "en"),
        ("status", {"EAIS_LANG": "ru_RU", "LC_ALL": "C"}, "ru", "ru"),
        ("status", {"LANG": "ru_RU.UTF-8"}, "ru", "en"),
        ("status", {"LANGUAGE": "be:ru:en", "LANG": "en_GB.UTF-8"}, "ru", "en"),
        ("status", {"LC_MESSAGES": "en_US", "LANG": "ru_RU.UTF-8"}, "en", "en"),
        ("status", {"LC_ALL": "de_DE", "LC_MESSAGES": "ru_RU"}, "en", "en"),
        ("status", {"LC_ALL": "C", "LANGUAGE": "ru"}, "en", "en"),
    ],
)
def test_the_choice(arguments, environment, of_text, of_data):
    language.choose(arguments.split(), environment)
    assert language.chosen == language.Choice(of_text, of_data)


def test_every_help_is_in_russian():
    language.choose(["--lang", "ru"])
    for path, command in list(commands())[1:]:
        texts = [command.help, *(each.help for each in command.params)]
        assert [each for each in texts if not is_russian(each or "")] == [], path


@pytest.mark.parametrize(
    "arguments",
    [
        "--help",
        "cert verify --help",
        "nonesuch",
        "sign a.xml",
        "verify",
        "verify a --verbos",
        "verify a --at",
        "verify a --json=1",
        "doctor extra",
        "status --limit x",
        "status --limit -1",
        "status --list x",
        "retry --wait nan",
        "canon /nonesuch/a.xml",
    ],
)
def test_no_english_sentence_is_left_of_typers(arguments):
    done = eais(*arguments.split(), env=RUSSIAN_LOCALE, status=0 if "--help" in arguments else 2)
    text = done.stdout + done.stderr
    assert is_russian(text)
    assert not re.findall(
        r"(?i)\b(?:usage|options?|error|default|required|invalid|is|not|no|the|for)\b(?!-)", text
    )


def test_the_locale_alone_leaves_json_in_english(tmp_path):
    def error(*options, env=None):
        done = eais("validate", tmp_path / "a.xml", "--json", *options, env=env, status=2)
        return json.loads(done.stdout), is_russian(done.stderr)

    (english, no), (by_locale, yes), (asked, _) = error(), error(env=RUSSIAN_LOCALE), error("--lang", "ru")
    assert (by_locale, no, yes) == (english, False, True)
    assert "нет такого файла" in asked["error"] and {**asked, "error": english["error"]} == english


def test_an_unknown_language_is_refused():
    assert "'de' is not one of 'ru', 'en'" in eais("status", "--lang", "de", status=2).stderr


def test_koi8_gets_plain_punctuation():
    done = eais("--help", "--lang", "ru", env={"PYTHONIOENCODING": "koi8-r"}, encoding="koi8-r")
    assert "0 - верно" in done.stdout


def test_english_reads_no_catalogue(capsys):
    catalogue.cache_clear()
    with pytest.raises(SystemExit):
        main(["canon", "/nonesuch/a.xml"])
    assert "No such file" in capsys.readouterr().err
    assert catalogue.cache_info().currsize == 0


def test_no_sentence_is_printed_untranslated():
    """`print`, `echo` and an f-string give a Text's English. `tell`, `shown` and `one_line` translate."""
    found = []
    for path in (ROOT / "gateway" / "cli").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            printed = [node.value] if isinstance(node, ast.FormattedValue) else []
            if isinstance(node, ast.Call) and ast.unparse(node.func) in ("print", "typer.echo"):
                printed = node.args
            sentences = (each for each in printed if re.match(r"say\w*\(|joined\(", ast.unparse(each)))
            found += (f"{path.name}:{each.lineno}" for each in sentences)
    assert found == []


def test_check_gives_each_fault_of_a_configuration_its_own_line(tmp_path):
    (config := tmp_path / "a.toml").write_text('[web]\nport = "x"\nhots = "a"\n')
    first, second, _ = eais("check", "--config", config, "--lang", "ru", status=1).stdout.splitlines()
    assert first.endswith("web.port: ожидается целое число")
    assert second == " " * 10 + "web.hots: такого ключа нет"
