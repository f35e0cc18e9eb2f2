"""The guides' commands run as they are written, and print what the guides show."""

import os
import re
import shlex
import shutil
import socket
import subprocess
import time
import uuid
import zipfile
from contextlib import closing

import pytest

from gateway.customs.meanings import MEANINGS
from tests.support.command import EAIS, eais
from tests.support.outside import ROOT

GUIDES = [ROOT / "docs" / name for name in ("guide.md", "guide.ru.md")]
OPERATOR = "https://operator.example"
PATIENCE_SECONDS = 60


def blocks(guide, language):
    return re.findall(rf"^```{language}\n(.*?)^```", guide.read_text(), re.M | re.S)


def steps(guide):
    """Each command's words, with the lines that it is shown to print."""
    found = (each.splitlines() for each in re.split(r"(?m)^\$ ", "".join(blocks(guide, "console")))[1:])
    return [(shlex.split(command), lines) for command, *lines in found]


def lacking(lines, output):
    """Those of the lines that were not printed. An ellipsis stands for any text."""
    printed = [" ".join(each.split()) for each in output.splitlines()]
    patterns = {each: re.escape(" ".join(each.split())).replace("…", ".*") for each in lines}
    return [line for line, it in patterns.items() if not any(re.fullmatch(it, each) for each in printed)]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


class Reader:
    """Follows a guide. Only the ports and the pause of a hot folder differ from what it says."""

    def __init__(self, guide, home):
        self.guide, self.home, self.folder, self.port = guide, home, home, free_port()
        self.environment, self.running = {"no_proxy": "127.0.0.1"}, {}

    def follow(self, words, lines):
        match words:
            case ["export", assignment]:
                self.environment.update([assignment.split("=")])
            case ["cd", name]:
                self.folder = (self.folder / name).resolve()
                {"trial": self.bring_scans, "..": self.stop_watching, "work": self.bring_real_files}[name]()
            case ["eais", "init", name]:
                self.run(["init", name, "--port", self.port], lines)
            case ["eais", "sandbox" | "watch" | "serve" as name, *options]:
                self.start(name, options)
            case ["eais", *arguments]:
                self.run(arguments, lines)
            case _:
                subprocess.run(words, cwd=self.folder, check=True)

    def run(self, arguments, lines):
        only_looks = arguments[0] == "declarations" or arguments[:2] == ["declaration", "show"]
        may_wait = arguments[0] == "submit" or arguments[:2] == ["declaration", "correct"]
        deadline = time.monotonic() + PATIENCE_SECONDS * only_looks
        while True:
            result = eais(*arguments, status=None, cwd=self.folder, env=self.environment)
            assert result.returncode in ((0, 3) if may_wait else (0,)), result
            if not lacking(lines, result.stdout):
                return
            assert time.monotonic() < deadline, (lacking(lines, result.stdout), result)

    def start(self, name, options):
        more = {"sandbox": [], "watch": ["--settle", "0.1"], "serve": ["--port", str(free_port())]}[name]
        log = self.home / f"{name}.log"
        with log.open("w") as output:
            self.running[name] = process = subprocess.Popen(
                [*EAIS, name, *options, *more],
                cwd=self.folder,
                env={**os.environ, **self.environment},
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
            )
        deadline = time.monotonic() + PATIENCE_SECONDS
        while "Ctrl-C" not in log.read_text():
            assert process.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.05)

    def bring_scans(self):
        for number in (1, 2):
            (self.folder / f"invoice-{number}.pdf").write_bytes(b"%%PDF-1.4 invoice %d" % number)

    def stop_watching(self):
        self.running["watch"].terminate()
        assert self.running["watch"].wait(PATIENCE_SECONDS) == 0

    def bring_real_files(self):
        """The sandbox stands in for the customs service, the CA and the operator."""
        trial, work = self.home / "trial", self.folder
        with zipfile.ZipFile(work / "album.zip", "w") as album:
            album.write(trial / "schemas/StandIns.xsd", "StandIns.xsd")
        declaration = (trial / "declarations/coffee-and-tea.xml").read_text()
        for name in ("dt.xml", "dt-2.xml"):
            (work / name).write_text(re.sub(r"(?<=<DocumentID>)[^<]+", str(uuid.uuid4()), declaration))
        # A key file is known by its content, whatever its name.
        key = (trial / "signer.key").read_text() + (trial / "signer.pem").read_text()
        (work / "declarant.pfx").write_text(key)
        (work / "password.txt").write_text("unused\n")
        copies = {"root.pem": "roots/root.cer", "ca.pem": "ca", "root.crl": "crl", "ca.crl": "crl"}
        for name, place in copies.items():
            shutil.copy(trial / "pki" / name, work / place)
        (work / "answers").rmdir()
        (work / "answers").symlink_to(trial / "pki/answers")
        (settings,) = blocks(self.guide, "toml")
        assert OPERATOR in settings
        (work / "gateway.toml").write_text(settings.replace(OPERATOR, f"http://127.0.0.1:{self.port}"))

    def close(self):
        for process in self.running.values():
            process.terminate()
        for process in self.running.values():
            process.wait(PATIENCE_SECONDS)


@pytest.mark.parametrize("guide", GUIDES, ids=lambda path: path.name)
def test_a_reader_gets_from_nothing_to_a_release(guide, tmp_path):
    with closing(Reader(guide, tmp_path)) as reader:
        for words, lines in steps(guide):
            reader.follow(words, lines)
    for folder, state in (("trial", "released"), ("work", "withdrawn")):
        assert f'"state": "{state}"' in eais("declarations", "--json", cwd=tmp_path / folder).stdout


def test_both_guides_take_the_same_steps():
    english, russian = ([words for words, _ in steps(each) if words[0] != "export"] for each in GUIDES)
    assert english == russian
    assert blocks(GUIDES[0], "sh") == blocks(GUIDES[1], "sh")


def test_both_guides_explain_the_same_refusals_and_the_gateway_knows_them():
    english, russian = (re.findall(r"\b\d\d\.\d{5}\.\d\d\b", each.read_text()) for each in GUIDES)
    assert english == russian
    assert english
    assert set(english) <= set(MEANINGS)
