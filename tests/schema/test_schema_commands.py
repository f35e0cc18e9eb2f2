import json

from tests.support.albums import DEMO, write_tree
from tests.support.command import eais
from tests.support.outside import SAMPLES, corpus


def test_a_valid_declaration_never_loads_xmlschema():
    file = SAMPLES / "rules/declaration-consistent.xml"
    result = eais("validate", file, "--schemas", corpus("album-5.23.0"), env={"PYTHONPROFILEIMPORTTIME": "1"})
    assert result.stdout == f"{file}: valid (ESADout_CU 5.23.0)\n"
    assert "lxml" in result.stderr
    assert [name for name in ("xmlschema", "pycountry", "schematron") if name in result.stderr] == []


def test_problems_are_readable_and_cannot_steer_the_terminal(tmp_path):
    write_tree(tmp_path, {"a.xml": DEMO.replace("9900000000", "9\x9b\na.xml: valid")})
    assert eais("validate", "a.xml", cwd=tmp_path, status=1).stdout.splitlines() == [
        "a.xml: invalid, 1 problem (DemoDeclaration 1.0)",
        "  line 6: /DemoDeclaration/Declarant/INN",
        "    ИНН декларанта",
        r"    found '9\x9b\na.xml: valid'; expected 10 or 12 digits",
    ]


def test_json_has_a_line_for_every_file_however_saved(tmp_path):
    declared = '\r\n<?xml version="1.0" encoding="{}"?>\r\n' + DEMO.replace("\n", "\r\n")
    files = {
        "wrong.xml": declared.format("UTF-8").encode("cp1251"),
        "1251.xml": declared.format("windows-1251").encode("cp1251"),
        "wide.xml": declared.format("UTF-16").encode("utf-16"),
        "bad.json": '{"$type": "DemoDeclaration"}',
    }
    result = eais("validate", *files, "none.xml", "--json", cwd=write_tree(tmp_path, files), status=2)
    lines = [json.loads(line) for line in result.stdout.splitlines()]
    assert [each["valid"] for each in lines] == [False, True, True, False, False]
    assert "windows-1251" in lines[0]["error"]
    assert len(lines[3]["problems"]) == 4


def test_example_convert_validate(tmp_path):
    eais("schemas", "example", "DemoDeclaration", "--json", "-o", "a.json", cwd=tmp_path)
    eais("convert", "a.json", "-o", "a.xml", cwd=tmp_path)
    assert eais("validate", "a.xml", "a.json", cwd=tmp_path).stdout.count(": valid") == 2
    assert eais("convert", "a.xml", cwd=tmp_path).stdout == (tmp_path / "a.json").read_text("utf-8")


def test_a_failed_conversion_writes_nothing(tmp_path):
    write_tree(tmp_path, {"a.json": '{"$type": "DemoDeclaration", "Good": 1}'})
    assert "$.Good" in eais("convert", "a.json", "-o", "a.xml", cwd=tmp_path, status=1).stderr
    assert not (tmp_path / "a.xml").exists()


def test_list_and_a_misspelt_type():
    option = ("--schemas", corpus("album-5.27.0-part"))
    rows = [line.split(maxsplit=2) for line in eais("schemas", "list", *option).stdout.splitlines()]
    assert [row[:2] for row in rows[:2]] == [["DemoDeclaration", "1.0"], ["ESADout_CU", "5.27.0"]]
    assert "товары" in rows[1][2]
    assert "ESADout_CU:5.27.0" in eais("schemas", "example", "esadout", *option, status=2).stderr
