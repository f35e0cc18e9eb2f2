"""A configuration as the source of what no option gives, and the shell's completion."""

import shutil

import pytest

from tests.support.albums import write_tree, xsd
from tests.support.command import eais
from tests.support.outside import SAMPLES

SIGNED = SAMPLES / "signed" / "enveloped.xml"
CONFIG = """schemas = "album"
[trust]
anchors = "pki/root.pem"
certs = "pki/ca.pem"
crls = ["pki/root.crl", "pki/ca.crl"]
"""


@pytest.fixture
def folder(tmp_path):
    shutil.copytree(SIGNED.parent / "pki", tmp_path / "pki")
    schema = xsd("urn:test:1.0", '<xs:element name="Doc"><xs:complexType/></xs:element>')
    files = {"gateway.toml": CONFIG, "album/doc.xsd": schema, "doc.xml": '<Doc xmlns="urn:test:1.0"/>'}
    return write_tree(tmp_path, files)


@pytest.mark.parametrize(
    ("command", "without"),
    [
        (("verify", SIGNED), 3),
        (("view", SIGNED), 3),
        (("validate", "doc.xml"), 1),
        (("convert", "doc.xml"), 1),
        (("schemas", "example", "Doc"), 2),
    ],
)
def test_only_a_configuration_that_is_named_counts(folder, command, without):
    assert "--config gateway.toml" in eais(*command, cwd=folder, status=without).stderr
    assert "--config" not in eais(*command, cwd=folder, env={"EAIS_CONFIG": "gateway.toml"}).stderr


def test_an_option_replaces_its_own_key_alone(folder):
    command = ("verify", SIGNED, "--config", folder / "gateway.toml")
    eais(*command, "--trust", folder / "pki/root.pem")
    assert "revocation" in eais(*command, "--crl", folder / "pki/root.crl", status=3).stdout


def test_extract_says_when_it_writes_nothing(tmp_path):
    assert "nothing was written" in eais("verify", SIGNED, "--extract", tmp_path / "out", status=3).stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(("typed", "offered"), [("eais vie", "view"), ("eais verify --prot", "--protocol")])
def test_the_shell_is_offered_commands_and_options(typed, offered):
    env = {"_EAIS_COMPLETE": "complete_bash", "COMP_WORDS": typed, "COMP_CWORD": str(typed.count(" "))}
    assert eais(env=env).stdout.split() == [offered]
