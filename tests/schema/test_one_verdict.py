"""Documents that libxml2 alone misjudges get the same, right verdict by every way in."""

import json

import pytest

from gateway.schema.json.mapping import json_to_xml, xml_to_json
from gateway.schema.problems import InvalidDocumentError
from tests.support.albums import album, write_tree
from tests.support.command import eais
from tests.support.outside import SAMPLES, corpus
from tests.support.pipeline import Site, files
from tests.support.web import send, serving

DECLARATION = (SAMPLES / "declarations/declaration-1.xml").read_text(encoding="utf-8")
EDITS = json.loads((SAMPLES / "schema/edits.json").read_bytes())
CASES = [(DECLARATION.replace(each["old"], each["new"], 1).encode(), each["valid"]) for each in EDITS]
CASES.append(((SAMPLES / "schema/words-as-base64.xml").read_bytes(), False))


def test_the_commands(tmp_path):
    assert all(each["old"] in DECLARATION for each in EDITS)
    write_tree(tmp_path, {f"{number}.xml": data for number, (data, _) in enumerate(CASES)})
    site, schemas = Site(tmp_path / "site"), ("--schemas", corpus("album-5.23.0"))
    lines = eais("validate", *files(tmp_path), *schemas, "--json", status=1).stdout.splitlines()
    reasons = [[each["reason"] for each in json.loads(line)["problems"]] for line in lines]
    assert reasons == [[] if valid else ["bad_value"] for _, valid in CASES]
    key, cert = (site.folder / name for name in site.table["signers"]["main"].values())
    for file, (_, valid) in zip(files(tmp_path), CASES, strict=True):
        signed = eais("sign", file, "--key", key, "--cert", cert, *schemas, status=0 if valid else 1)
        assert bool(signed.stdout) == valid


def test_the_api_and_the_pipeline(tmp_path):
    site = Site(tmp_path)
    with serving(site.config(schemas=[corpus("album-5.23.0")])) as server:
        api = server.client()
        for data, valid in CASES:
            assert api.post("/v1/validate", content=data).json()["valid"] is valid
            assert api.post("/v1/sign", content=data, params={"check_schema": True}).is_success is valid
            assert send(api, data)["state"] == ("delivered" if valid else "rejected")
    assert len(files(site.out)) == 1


def test_json_both_ways():
    for data, valid in CASES:
        if valid:
            assert b">\n2026-12-01\n<" in json_to_xml(xml_to_json(data, album()), album())
        else:
            with pytest.raises(InvalidDocumentError):
                xml_to_json(data, album())
    clean = xml_to_json(DECLARATION.encode(), album())
    with pytest.raises(InvalidDocumentError, match="GoodsTNVEDCode"):
        json_to_xml(clean.replace(b'"0902300001"', b'"12345678901"'), album())
