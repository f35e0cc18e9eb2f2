import re
import shutil
import tomllib

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import BaseModel

from gateway.errors import GatewayError, UsageError
from gateway.reasons.pipeline import PipelineReason
from gateway.settings import amqp, destinations, model, routes, tls, web
from gateway.settings.loading import load_settings, make_settings
from tests.support.outside import ROOT
from tests.support.pipeline import inbound, outbound

MAIL = {"kind": "smtp", "host": "localhost", "sender": "a@example.test", "recipients": "b@example.test"}
PLAIN = {"url": "http://127.0.0.1/", "ca_file": "xsd"}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"shemas": []}, "shemas: there is no such key"),
        ({"schemas": ["absent"]}, r"schemas\[1\]: .*absent does not exist"),
        ({"retry": {"attempts": 0}}, "retry.attempts: must be greater than or equal to 1"),
        ({"signers": {"main": {}}}, "signers.main.key: this key is required"),
        ({"signers": {"main": {"key": 5}}}, "signers.main.key: must be text"),
        ({"signers": {"main": {"key": "absent.key"}}}, "signers.main: .*absent.key"),
        (
            {"signers": {"main": {"key": "k", "password_env": "UNSET_X"}}},
            "main.password_env: .* UNSET_X is not set",
        ),
        ({"destinations": {"out": {"kind": "ftp"}}}, "destinations.out.kind: must be one of"),
        ({"destinations": {"out": {"kind": "folder"}}}, "destinations.out.path: this key is required"),
        ({"destinations": {"out": {"kind": "http", "url": "x"}}}, "destinations.out.url: must be an http"),
        ({"destinations": {"out": {**MAIL, "sender": "a@b\r\nBcc: c@d"}}}, "out.sender: must be an e-mail"),
        (
            {"destinations": {"out": {**MAIL, "security": "none", "username": "u", "password_env": "P"}}},
            "allows neither a login",
        ),
        ({"destinations": {"out": {**MAIL, "sender": "a..b@c.test"}}}, "out.sender: must be an e-mail"),
        ({"destinations": {"out": {**MAIL, "sender": "a@b_c.test"}}}, "out.sender: must be an e-mail"),
        ({"destinations": {"out": {"kind": "http", **PLAIN}}}, "destinations.out: .* need an https"),
        ({"authority": PLAIN}, "authority: .* need an https"),
        ({"web": {"webhooks": {"a": {**PLAIN, "clients": "a", "secret_env": "S"}}}}, "need an https"),
        ({"journal": {"password_env": "P"}}, "journal: password_env and password_file need url"),
        ({"journal": {"url": "postgresql://u:a@b@127.0.0.1/x"}}, "^journal.url: write an @ .* as %40$"),
        ({"routes": [outbound(power_of_attorney=True)]}, r"routes\[1\].power_of_attorney: "),
        ({"routes": [outbound(), outbound()]}, r"routes\[2\].name: another route"),
        ({"routes": [outbound(signer="x")]}, r"routes\[1\].signer: there is no \[signers.x\]"),
        ({"routes": [outbound(destination="x")]}, r"routes\[1\].destination: there is no"),
        (
            {"routes": [outbound(match={"customs_code": 10})]},
            r"routes\[1\].match.customs_code\[1\]: must be text",
        ),
        ({"routes": [outbound(powers=["A"])]}, r"routes\[1\].powers: .*\[authority\]"),
        ({"routes": [outbound(policies=["KC1"])]}, r"routes\[1\].policies\[1\]: must be an OID"),
        ({"routes": [outbound(policies=["1.2"])], "trust": {}}, "need trust.anchors"),
        ({"routes": [outbound(inn_principal="9900000000")]}, "go together"),
        ({"routes": [outbound(format="cades")]}, "needs match.file_name"),
        ({"routes": [inbound(signer="main")]}, "signer has no place in an inbound route"),
        ({"routes": outbound()}, r"routes: .*\[\[routes\]\]"),
        ({"trust": {"anchors": "xsd"}}, "trust"),
        ({"authority": {}}, "authority: needs either url or client"),
        ({"journal": {"url": "mysql://localhost/x"}}, "journal.url: must be like postgresql"),
    ],
)
def test_an_error_names_the_key(site, change, message):
    with pytest.raises(GatewayError, match=message):
        site.open(**change)


def test_secrets_stay_out_of_errors_and_reprs(site):
    with pytest.raises(UsageError) as caught:
        site.settings(
            signers={"main": {"key": "k", "password": "hunter2"}}, authority={"url": "ftp://u:hunter2@h"}
        )
    assert "hunter2" not in str(caught.value)
    assert "hunter2" not in repr(site.settings(journal={"url": "postgresql://u:hunter2@localhost/d"}))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_the_file_may_be_saved_on_windows(site, encoding):
    path = site.config(envelope={"sender": "ООО «Пример»"})
    clean = load_settings(path)
    path.write_bytes(path.read_text().replace("\n", "\r\n").encode(encoding))
    assert load_settings(path) == clean
    assert clean.state == site.folder / "state"


def test_a_code_page_and_bad_toml_are_named(site):
    path = site.config(envelope={"sender": "Пример"})
    path.write_bytes(path.read_text().encode("cp1251"))
    with pytest.raises(GatewayError, match="windows-1251"):
        load_settings(path)
    path.write_text("state = \n")
    with pytest.raises(UsageError, match="line 1"):
        load_settings(path)


_KEYS = st.sampled_from(
    [*model.Settings.model_fields, *routes.Route.model_fields, "kind", "key", "url", "path"]
)
_VALUES = st.recursive(
    st.one_of(st.text(max_size=5), st.integers(), st.floats(), st.booleans(), st.just("folder")),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(_KEYS, inner, max_size=3),
)


@given(st.dictionaries(_KEYS, _VALUES, max_size=3))
def test_any_table_gives_settings_or_a_usage_error(table):
    try:
        assert make_settings(table).state.is_absolute()
    except UsageError as error:
        assert str(error).startswith("the settings: ")


def test_pauses_double_up_to_the_longest():
    retry = model.RetrySettings(first_seconds=2, longest_seconds=10)
    assert [retry.pause(each) for each in (1, 2, 3, 4, 5000)] == [2, 4, 8, 10, 10]


@pytest.mark.parametrize("name", ["minimal.toml", "gateway.toml", "cluster.toml"])
def test_the_example_configurations_are_accepted(tmp_path, name):
    path = shutil.copy(ROOT / "config" / name, tmp_path)
    with pytest.raises(UsageError) as caught:
        load_settings(path)
    for missing in re.findall(r"(\S+) does not exist", str(caught.value)):
        assert missing.startswith(str(tmp_path))
        (tmp_path / missing).parent.mkdir(exist_ok=True)
        (tmp_path / missing).touch()
    assert len(load_settings(path).routes) == len(tomllib.loads((tmp_path / name).read_text())["routes"])


def test_the_manual_explains_every_key_and_reason():
    pages = (ROOT / "docs" / name for name in ("configuration.md", "cluster.md", "api.md"))
    manual = "".join(page.read_text() for page in pages)
    modules = (model, routes, destinations, amqp, tls, web)
    names = [each.__name__ for each in modules]
    sections = [each for module in modules for each in vars(module).values() if isinstance(each, type)]
    own = [each for each in sections if issubclass(each, BaseModel) and each.__module__ in names]
    keys = {key for each in own for key in each.model_fields}
    assert [key for key in keys if not re.search(rf"`[\[\w.]*\b{key}\b", manual)] == []
    operations = (ROOT / "docs" / "operations.md").read_text()
    assert [each for each in PipelineReason if f"`{each}`" not in operations] == []
