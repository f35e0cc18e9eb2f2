import csv
import io
import json
import os
import pty
import shlex
import signal
import subprocess
import time
from contextlib import suppress

from gateway.journal import queries
from gateway.sandbox.examples import COMPANY_INN
from gateway.sandbox.starter import demo_declaration
from gateway.signing import sign
from tests.support.albums import write_tree
from tests.support.command import EAIS, eais
from tests.support.outside import SAMPLES, corpus, openssl
from tests.support.pipeline import files, inbound, outbound, verified_ids


def test_init_writes_what_runs_as_it_says(tmp_path):
    folder = tmp_path / "my шлюз"
    advice = [
        shlex.split(line) for line in eais("init", folder).stdout.splitlines() if line.startswith("  eais")
    ]
    assert "1 delivered" in eais(*advice[0][1:]).stdout
    assert len(files(folder / "outbox")) == 1
    assert json.loads(eais("status", "--json", cwd=folder).stdout)["delivered"] == 1
    assert "already exists" in eais("init", folder, status=2).stderr


def test_the_flag_form_with_a_dry_run_first(site):
    keys, state = site.table["signers"]["main"], site.folder / "state"
    flags = ["--key", keys["key"], "--cert", keys["cert"], "--schemas", corpus("album-5.23.0"), "--to", "out"]
    command = ["submit", SAMPLES / "declarations", *flags, "--state", state]
    assert "2 would be delivered" in eais(*command, "--dry-run", cwd=site.folder).stdout
    assert not site.out.exists() and not state.exists()
    assert "integrity and certificate dates only" in eais(*command, cwd=site.folder).stdout
    assert json.loads(eais(*command, "--dry-run", "--json", cwd=site.folder).stdout)["duplicate"] == 2
    assert len(set(verified_ids(site.open().resources.verifier, list(site.out.rglob("*.xml"))))) == 2
    assert "--state" in eais("submit", ".", *flags, status=2, cwd=site.folder).stderr


def test_a_files_name_stays_text(site):
    name = "=cmd()\x1b[2J[bold]\n.xml"
    write_tree(site.folder, {name: b"<", "good.xml": demo_declaration()})
    command = ["submit", name, "good.xml", "--config", site.config()]
    assert (
        "=cmd()\\x1b[2J[bold]\\n.xml: rejected (unreadable)"
        in eais(*command, status=1, cwd=site.folder).stdout
    )
    table = eais(*command, "--csv", status=1, cwd=site.folder, text=False).stdout
    rows = list(csv.DictReader(io.StringIO(table.decode())))
    assert [(row["file"][:4], row["outcome"]) for row in rows] == [
        ("'=cm", "rejected"),
        ("good", "delivered"),
    ]


def test_a_dry_runs_csv_claims_no_delivery_and_is_marked_for_excel_only_on_request(site):
    write_tree(site.folder, {"счёт.xml": demo_declaration()})
    command = ["submit", "счёт.xml", "--config", site.config(), "--dry-run", "--csv"]
    for more, start in (([], "file,"), (["--lang", "ru"], "\ufefffile,")):
        table = eais(*command, *more, cwd=site.folder, text=False, env={"LANGUAGE": "ru"}).stdout
        assert table.decode().startswith(start)
        assert table.decode().splitlines()[1].startswith("счёт.xml,would_be_sent,")


def test_the_operators_round(site):
    site.open(routes=[outbound(match={"customs_code": "2*"})])
    first, second = (site.send(demo_declaration(), name) for name in ("first.xml", "second.xml"))
    config = ("--config", site.config())
    assert f"{first.id}  first.xml  held (no_route)" in eais("status", *config, status=3).stdout
    assert "cancelled" in eais("cancel", second.id[:8], *config).stdout
    assert "delivered" in eais("retry", *config).stdout
    assert "retried" in eais("show", "first", *config).stdout
    signed = eais("show", first.id, "--part", "signed", *config, text=False).stdout
    assert [signed] == [each.read_bytes() for each in files(site.out)]
    assert (
        "purged 2"
        in eais("export", site.folder / "a.zip", "--before", "9000-01-01", "--purge", *config).stdout
    )
    assert json.loads(eais("audit", "--json", "--state", site.folder / "state").stdout)["intact"]
    assert "rewritten" in eais("audit", "--expect", "1:" + "0" * 64, *config, status=1).stdout


def test_a_wrong_password_is_tried_once_and_a_right_one_reaches_the_workers(site):
    keys = site.table["signers"]["main"]
    locked = openssl("pkcs8", "-topk8", "-in", site.folder / keys["key"], "-passout", "pass:s3cret").stdout
    write_tree(site.folder, {keys["key"]: locked, "right": "s3cret\r\n"})
    folder, _ = site.batch(100)
    config = site.config(signers={"main": {**keys, "password_env": "PIN"}})
    failed = eais("submit", folder, "--config", config, "--workers", "4", env={"PIN": "guess"}, status=2)
    assert failed.stderr.count("wrong password") == 1 and "guess" not in failed.stderr
    result = eais(
        "submit",
        folder,
        "--config",
        site.config(),
        "--workers",
        "2",
        "--password-file",
        site.folder / "right",
    )
    assert (result.stderr, len(files(site.out))) == ("", 100)


def test_a_terminal_gets_a_progress_bar(site):
    ours, theirs = pty.openpty()
    command = [*EAIS, "submit", site.batch(3)[0], "--config", site.config(), "--json"]
    environment = {**os.environ, "TERM": "xterm", "COLUMNS": "100"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=theirs, env=environment) as process:
        os.close(theirs)
        shown = b""
        with suppress(OSError):
            while chunk := os.read(ours, 4096):
                shown += chunk
        os.close(ours)
        assert json.load(process.stdout)["delivered"] == 3
    assert b"3/3" in shown


def test_watch_serves_its_folders_and_stops_gracefully(site):
    hot, _ = site.batch(3, "hot")
    inbox = write_tree(
        site.folder / "inbox", {"a.xml": sign(demo_declaration(), site.signer), "b.xml": demo_declaration()}
    )
    command = [
        *EAIS,
        "watch",
        hot,
        "--inbox",
        inbox,
        "--config",
        site.config(),
        "--settle",
        "0.1",
        "--workers",
        "2",
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            deadline = time.monotonic() + 120
            while queries.settled(site.journal, queries.EVERYTHING)[0] < 5 and time.monotonic() < deadline:
                time.sleep(0.05)
        finally:
            process.send_signal(signal.SIGTERM)
        assert "rejected (invalid_signature)" in process.communicate(timeout=120)[0]
    assert (process.returncode, len(files(site.out)), len(files(site.inbox)), files(hot)) == (0, 3, 1, [])


def test_submit_is_told_what_the_documents_are(site):
    site.config(routes=[outbound(envelope=False), inbound()])
    write_tree(
        site.folder, {"signed.xml": sign(demo_declaration(), site.signer), "a.xml": demo_declaration()}
    )
    facts = {"message_type": "CMN.11023", "customs_code": "10000010", "principal": COMPANY_INN}
    flags = "--message-type", "CMN.11023", "--customs-code", "10000010", "--principal", COMPANY_INN
    eais("submit", "signed.xml", "--outbound", *flags, cwd=site.folder)
    (message,) = queries.page(site.journal, limit=2)
    assert ({name: getattr(message, name) for name in facts}, message.direction) == (facts, "outbound")
    assert "invalid_signature" in eais("submit", "a.xml", "--inbound", cwd=site.folder, status=1).stdout
    assert (len(files(site.out)), files(site.inbox)) == (1, [])


def test_submit_asks_a_container_for_the_chosen_key(tmp_path):
    exchange_only = corpus("gost/keys/containers/G2001256.000")
    flags = "--key", exchange_only, "--key-spec", "signature", "--to", "out", "--state", "state"
    assert "has no signature key" in eais("submit", ".", *flags, cwd=tmp_path, status=2).stderr


def test_status_lists_what_is_asked_for(site):
    site.config()
    for name in ("first.xml", "second.xml"):
        site.send(demo_declaration(), name)
    site.send(b"<broken", "third.xml")

    def names(*flags):
        listed = json.loads(eais("status", "--json", *flags, cwd=site.folder).stdout)["messages"]
        return [each["name"] for each in listed]

    assert names("--list", "delivered") == ["second.xml", "first.xml"]
    assert names("--list", "delivered", "--list", "rejected", "--limit", 2) == ["third.xml", "second.xml"]
    assert (names("--search", "FIRST"), names("--limit", 0, "--list", "rejected")) == (["first.xml"], [])
