"""The keys, the extra, and what config/ ships. None of it needs a server."""

import re
import subprocess
import sys

import pytest

from gateway.errors import UsageError
from gateway.sandbox.starter import demo_declaration
from gateway.settings.amqp import AmqpSettings, BrokerSettings, SourceSettings
from gateway.settings.loading import make_settings
from tests.support.cluster import until
from tests.support.command import eais
from tests.support.outside import ROOT, tool
from tests.support.pipeline import files

JOURNAL = {"url": "postgresql://127.0.0.1/eais"}
URL = "amqp://127.0.0.1"
UNITS = [ROOT / "config" / f"eais-{name}.service" for name in ("serve", "watch", "worker")]
WITHOUT_EXTRA = """
import sys
sys.modules.update(dict.fromkeys(["celery", "kombu", "amqp", "psycopg"]))
from gateway.cli.app import main
main(sys.argv[1:])
"""


@pytest.mark.parametrize(
    ("keys", "fault"),
    [
        ({"url": "redis://u:hunter2@host"}, "broker.url: must be like"),
        ({"url": "amqp://u:hunter2/x@host"}, "%-escaped"),
        ({"url": "amqp://u:2/hunter2@host"}, "%-escaped"),
        ({"url": "amqps://u:hunter2@host?ssl_cert_reqs=CERT_NONE"}, "broker.url: must be like"),
        ({"url": "amqp://u:hunter2@host:port"}, "broker.url: must be like"),
        ({"url": "amqp://u:hunter2@a..b"}, "broker.url: must be like"),
        ({"url": "amqp://u:hunter2@host", "ca_file": __file__}, "need an amqps:// address"),
        ({"url": "amqp://u:hunter2@host", "password_env": "MQ"}, "a user and no password"),
        ({"url": URL, "queue": "я" * 200}, "broker.queue: must be at most 255 bytes"),
    ],
)
def test_a_bad_key_is_named_and_its_password_is_not(keys, fault):
    with pytest.raises(UsageError, match=fault) as caught:
        make_settings({"journal": JOURNAL, "broker": keys})
    assert "hunter2" not in str(caught.value)


def test_what_would_be_unsafe_has_no_default():
    with pytest.raises(UsageError, match=r"broker: needs journal\.url"):
        make_settings({"broker": {"url": URL}})
    with pytest.raises(UsageError, match=r"sources\.erp\.direction: this key is required"):
        make_settings({"sources": {"erp": {"kind": "amqp", "url": URL, "queue": "q"}}})


def without_extra(*arguments):
    return subprocess.run([sys.executable, "-c", WITHOUT_EXTRA, *arguments], capture_output=True, text=True)


@pytest.mark.parametrize(
    "table",
    [
        {"journal": JOURNAL, "broker": {"url": URL}},
        {"sources": {"erp": {"kind": "amqp", "url": URL, "queue": "q", "direction": "inbound"}}},
        {"destinations": {"mq": {"kind": "amqp", "url": URL, "routing_key": "q"}}, "routes": []},
    ],
)
def test_a_missing_extra_is_named(site, table):
    result = without_extra("worker", "--config", site.config(**table))
    assert result.returncode == 2
    assert re.fullmatch(
        r"eais: \S+ needs: pip install '\.\[cluster\]' in the project's folder\n", result.stderr
    )


def test_one_machine_needs_no_extra(site):
    assert "1 delivered" in without_extra("submit", site.batch(1)[0], "--config", site.config()).stdout


def test_without_a_broker_a_worker_polls(site, processes):
    worker = processes.start("worker", "--config", site.config())
    until(lambda: "working on the journal;" in processes.log)
    site.accept(demo_declaration())
    until(lambda: files(site.out))
    processes.stop(worker)


def test_the_manual_explains_every_key():
    manual = (ROOT / "docs" / "cluster.md").read_text()
    keys = {key for each in (AmqpSettings, BrokerSettings, SourceSettings) for key in each.model_fields}
    assert [key for key in keys if f"`{key}`" not in manual] == []


@pytest.mark.parametrize("unit", UNITS, ids=lambda each: each.name)
def test_a_unit_passes_systemd_and_names_a_real_command(tmp_path, unit):
    text = unit.read_text()
    command = re.search("^ExecStart=/opt/eais/bin/eais (.*)", text, re.MULTILINE)[1].split()
    assert f"eais {command[0]}" in eais(*command, "--help").stdout
    assert "\nPrivateTmp=yes\n" in text
    # systemd-analyze wants the program to exist.
    (copy := tmp_path / unit.name).write_text(text.replace("/opt/eais/bin/eais", sys.executable))
    result = subprocess.run([tool("systemd-analyze"), "verify", copy], capture_output=True, text=True)
    assert (result.returncode, unit.name in result.stderr) == (0, False), result.stderr
