import json
import shutil
from datetime import UTC, datetime, timedelta
from xml.dom import minidom

import pytest

from gateway.conformance.environment import Options
from gateway.conformance.grading.answers import grade
from gateway.conformance.grading.clauses import TITLES
from gateway.conformance.kit.exporting import export_kit
from gateway.conformance.running import run
from gateway.errors import UsageError
from tests.support.command import eais
from tests.support.gost import openssl_accepts
from tests.support.vendor import octets


def cases(kit, folder):
    every = json.loads((kit / "expected.json").read_text())["cases"]
    return {name: case for name, case in every.items() if name.startswith(folder)}


def test_a_new_kit_passes_and_has_no_answers_yet(tmp_path):
    eais("conformance", "--export-kit", tmp_path / "kit")
    report = json.loads(eais("conformance", tmp_path / "kit", "--json", "--second-opinion").stdout)
    assert report["passed"] == report["total"] > 50
    assert not report["notes"]
    assert "20 files: 20 failed" in eais("conformance", "--grade", tmp_path / "kit", status=1).stdout


@pytest.mark.parametrize("years", [None, 0, 10])
def test_an_old_kit_passes_at_its_own_time_and_later(kit, years):
    at = None if years is None else datetime.now(UTC) + timedelta(days=365 * years)
    assert [(each.file, each.remarks) for each in run(kit, Options(at=at)).results if each.remarks] == []


def test_it_overwrites_nothing(tmp_path):
    (tmp_path / "README.md").write_text("mine")
    for target in (tmp_path, tmp_path / "README.md"):
        with pytest.raises(UsageError, match="new or empty"):
            export_kit(target, datetime.now(UTC))
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_only_signers_keys_are_handed_out(kit):
    keys = sorted(path.stem for path in kit.rglob("*.key"))
    assert keys == ["declarant-2001", "declarant-256", "declarant-512", "representative"]
    assert all(name in (kit / "README.md").read_text() for name in cases(kit, "messages"))


def test_openssl_accepts_the_good_messages(kit, tmp_path):
    for name in cases(kit, "messages/good"):
        openssl_accepts((kit / name).read_bytes(), tmp_path)


def test_every_step_of_section_10_has_a_message_that_breaks_it_and_no_other(kit, tmp_path):
    broken = cases(kit, "messages/broken")
    copy = shutil.copytree(kit, tmp_path / "kit")
    shutil.copytree(kit / "messages" / "broken", copy / "answers" / "messages" / "broken")
    steps = set()
    for result in grade(copy, Options()).results:
        if case := broken.pop(result.file.removeprefix("answers/"), None):
            faults = [
                check for check in result.checks if check.is_problem and check.reason != "not_computable"
            ]
            (step,) = {check.name for check in faults if check.name.startswith("10.")} - {"10.5"}
            assert case["clause"].startswith(step), result.file
            steps.add(step)
    assert not broken
    assert steps == {name for name in TITLES if name.startswith("10.")} - {"10.5"}


@pytest.fixture(scope="module")
def answered(kit, vendor_of, tmp_path_factory):
    """The kit, once another vendor has done its tasks."""
    copy = shutil.copytree(kit, tmp_path_factory.mktemp("answered") / "kit")
    for name, task in json.loads((kit / "expected.json").read_text())["tasks"].items():
        power = "<MCDId>{mcd_id}</MCDId><INNPrincipal>{inn_principal}</INNPrincipal>"
        xpath = '<XPath xmlns:d="{namespaces[d]}">{xpath}</XPath>'
        signed = vendor_of(task["certificate"].removeprefix("pki/").removesuffix(".pem")).sign(
            (kit / task["document"]).read_bytes(),
            enveloped=task["packaging"] == "enveloped",
            part=(xpath.format(**task), "Goods") if "xpath" in task else None,
            power=power.format(**task) if "mcd_id" in task else "",
        )
        (copy / name).write_bytes(signed)
    for vector in (kit / "transform").glob("*.out"):
        shutil.copy(vector, copy / "answers")
    (copy / "answers" / "01.out").write_bytes(
        octets(minidom.parse(str(kit / "transform/01.xml")).documentElement)
    )
    return copy


def test_a_vendors_answers_pass_years_after_the_export(answered):
    assert "20 files: 20 passed" in eais("conformance", answered, "--grade").stdout


@pytest.mark.parametrize(
    ("given", "wanted", "words"),
    [
        ("enveloping-512.xml", "enveloping-256.xml", "the signer must be pki/declarant-256.pem"),
        ("awkward.xml", "enveloping-256.xml", "must cover to-sign/declaration.xml"),
        ("enveloped.xml", "enveloping-256.xml", "must be enveloping"),
        ("part.xml", "enveloped.xml", "must cover to-sign/declaration.xml"),
        ("enveloped.xml", "part.xml", "must cover /d:DemoDeclaration/d:Goods of"),
        ("enveloping-256.xml", "power-of-attorney.xml", "MCDId must be 0f8f"),
        ("01.out", "02.out", "the octets differ"),
    ],
)
def test_a_sound_answer_to_another_task_fails(answered, tmp_path, given, wanted, words):
    copy = shutil.copytree(answered, tmp_path / "kit")
    shutil.copy(copy / "answers" / given, copy / "answers" / wanted)
    (result,) = (each for each in grade(copy, Options()).results if each.outcome != "passed")
    assert result.file == f"answers/{wanted}"
    assert words in " ".join(check.message for check in result.remarks)
