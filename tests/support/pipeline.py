"""A gateway in a temporary folder, and a PostgreSQL database of a test's own."""

import json
import os
import secrets
import threading
import uuid
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta

from gateway.documents.reader import read_xml
from gateway.journal import intake, queries
from gateway.journal.audit import audit
from gateway.journal.records import Options, Submission
from gateway.pipeline.intake.hot_folder import HotFolder
from gateway.pipeline.service import Pipeline
from gateway.sandbox.stand_ins import DEMO_SCHEMA
from gateway.sandbox.starter import demo_declaration
from gateway.settings.loading import make_settings
from tests.support.albums import write_tree, xsd
from tests.support.outside import need
from tests.support.sandbox import declarant, make_ca, signer_files

POSTGRESQL = os.environ.get("EAIS_TEST_POSTGRESQL", "postgresql://postgres@127.0.0.1:5432")
CONTAINER = "urn:test:ED_Container:1.0"
_CONTAINER_SCHEMA = """
<xs:element name="ED_Container"><xs:complexType><xs:sequence>
  <xs:element name="DocumentID" type="xs:token"/>
  <xs:element name="ContainerDoc" maxOccurs="unbounded"><xs:complexType><xs:sequence>
    <xs:element name="DocBody" type="DocBodyType"/>
  </xs:sequence></xs:complexType></xs:element>
</xs:sequence><xs:attribute name="DocumentModeID"/></xs:complexType></xs:element>
<xs:complexType name="DocBodyType">
  <xs:sequence><xs:any processContents="skip"/></xs:sequence>
</xs:complexType>
"""


@contextmanager
def postgresql_database(options=""):
    """The URL of a new, empty database, which is dropped afterwards."""
    try:
        import psycopg

        admin = psycopg.connect(f"{POSTGRESQL}/postgres", autocommit=True, connect_timeout=10)
    except Exception:
        admin = None
    need(admin, "PostgreSQL on loopback, and psycopg")
    name = f"eais_test_{secrets.token_hex(6)}"
    with admin:
        admin.execute(f"CREATE DATABASE {name} {options}")
        try:
            yield f"{POSTGRESQL}/{name}"
        finally:
            admin.execute(f"DROP DATABASE {name} WITH (FORCE)")


def toml(value):
    """JSON's strings, numbers and booleans are TOML's too."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(key)} = {toml(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(toml, value)) + "]"
    return json.dumps(str(value) if isinstance(value, os.PathLike) else value, ensure_ascii=False)


def outbound(name="out", **keys):
    return {"name": name, "signer": "main", "destination": "out", **keys}


def inbound(name="in", **keys):
    return {"name": name, "direction": "inbound", "destination": "in", **keys}


class Clock:
    """The real time, plus whatever has been skipped."""

    def __init__(self):
        self.ahead = timedelta()

    def __call__(self):
        return datetime.now(UTC) + self.ahead

    def skip(self, **span):
        self.ahead += timedelta(**span)


class Site:
    """A CA, a key and a configuration. Change `table`, or pass top-level keys to `open` and `config`."""

    def __init__(self, folder, url=None):
        self.folder, self.clock = folder, Clock()
        self.ca = make_ca(folder)
        self.signer = declarant(self.ca)
        self.out, self.inbox = folder / "out", folder / "in"
        write_tree(
            folder / "xsd", {"result.xsd": DEMO_SCHEMA, "container.xsd": xsd(CONTAINER, _CONTAINER_SCHEMA)}
        )
        self.table = {
            "schemas": ["xsd"],
            "journal": {"url": url} if url else {},
            "trust": {"anchors": self.ca.root_path, "certs": self.ca.ca_path, "crls": self.ca.crl_paths},
            "signers": {"main": self.keys_of(self.signer)},
            "destinations": {
                "out": {"kind": "folder", "path": "out"},
                "in": {"kind": "folder", "path": "in"},
            },
            "routes": [outbound(), inbound()],
        }
        self.pipeline = None

    def keys_of(self, signer):
        key, cert = signer_files(signer, self.folder, secrets.token_hex(4))
        return {"key": key.name, "cert": cert.name}

    def settings(self, **changes):
        return make_settings({**self.table, **changes}, self.folder)

    def config(self, **changes):
        path = self.folder / "gateway.toml"
        path.write_text("".join(f"{key} = {toml(each)}\n" for key, each in {**self.table, **changes}.items()))
        return path

    def open(self, **changes):
        self.close()
        self.pipeline = Pipeline(self.settings(**changes), clock=self.clock)
        return self.pipeline

    def hot_folder(self, *arguments, **options):
        pipeline = self.open()
        return HotFolder(pipeline.settings, pipeline.journal, *arguments, **options)

    def close(self):
        if self.pipeline:
            self.pipeline.close()

    @property
    def journal(self):
        return (self.pipeline or self.open()).journal

    def accept(self, data, name="a.xml", *, client="", again=False, **options):
        submission = Submission(name, data, Options(**options))
        return intake.accept(self.journal, [submission], client=client, again=again).items[0].message

    def send(self, data, name="a.xml", **options):
        """Take a document in, do what is due, and return the message as it then is."""
        return self.after_work(self.accept(data, name, **options))

    def after_work(self, message):
        while self.pipeline.work():
            pass
        return queries.message(self.journal, message.id)

    def batch(self, count, name="batch"):
        """A folder of demo declarations, and their DocumentIDs, sorted."""
        ids = sorted(str(uuid.uuid4()) for _ in range(count))
        return write_tree(self.folder / name, {f"{each}.xml": demo_declaration(each) for each in ids}), ids


class Watched:
    def __init__(self, site):
        self.path, self.now = site.folder / "hot", 0
        self.path.mkdir()
        self.hot = site.hot_folder(self.path, Options(), clock=lambda: self.now)

    def after(self, seconds):
        taken = self.hot.poll()
        self.now += seconds
        return taken + self.hot.poll()


def files(folder):
    return sorted(folder.glob("*.xml"))


def verified_ids(verifier, paths):
    """The DocumentID that each file's valid signature covers, sorted."""
    reports = [verifier.verify(path.read_bytes()) for path in paths]
    assert {each.verdict for each in reports} <= {"valid"}
    return sorted(
        read_xml(each.signatures[0].covered[0].content).findtext("{*}DocumentID") for each in reports
    )


@contextmanager
def consumer(site):
    """Takes files away at once, as a real one does. Yields the folder that has all that ever arrived."""
    taken, stop, count = site.folder / "taken", threading.Event(), 0
    taken.mkdir()

    def take():
        nonlocal count
        last = False
        while not last:
            last = stop.wait(0.002)
            for path in files(site.out):
                path.rename(taken / f"{(count := count + 1)}.xml")

    thread = threading.Thread(target=take)
    thread.start()
    try:
        yield taken
    finally:
        stop.set()
        thread.join()


def assert_each_arrived_once(site, folder, ids):
    assert verified_ids(site.open().resources.verifier, files(folder)) == ids
    assert audit(site.journal).problems == ()
    assert queries.counts(site.journal)["delivered"] == len(ids)
