import socket
from concurrent.futures import ThreadPoolExecutor

import pytest

from gateway.documents.reader import read_xml
from gateway.errors import InputError, LimitError, UsageError
from gateway.schema.catalogue import Catalogue, UnknownTypeError
from gateway.schema.validation import second_opinion, validate
from tests.support.albums import DEMO, write_tree, xsd, zipped
from tests.support.outside import corpus


def pair(version, length, location="Leaf.xsd", edition=""):
    """A document type whose code has this length. The imported namespace is the same in every version."""
    body = (
        f'<xs:import namespace="urn:leaf" schemaLocation="{location}"/><xs:element name="Doc" type="l:Code"/>'
    )
    code = f'<xs:restriction base="xs:string"><xs:length value="{length}"/></xs:restriction>'
    return {
        "Doc.xsd": "\ufeff" + xsd(f"urn:doc:{version}", body, f'xmlns:l="urn:leaf" version="{edition}"'),
        "Leaf.xsd": xsd("urn:leaf", f'<xs:simpleType name="Code">{code}</xs:simpleType>'),
    }


def under(folder, files):
    return {f"{folder}/{name}": content for name, content in files.items()}


def accepts(catalogue, version, code):
    return validate(read_xml(f'<Doc xmlns="urn:doc:{version}">{code}</Doc>'.encode()), catalogue).valid


@pytest.mark.parametrize("packing", ["folders", "zip", "zips in a zip", "zips in a folder", "two paths"])
def test_albums_side_by_side_keep_their_own_imports(tmp_path, packing):
    old, new = pair("5.9.0", 1), pair("5.10.0", 2)
    folders = under("Альбом 1/xsd", old) | under("Альбом #2/xsd", new)
    zips = {"old.ZIP": zipped(old), "new.zip": zipped(new)}
    files = {"folders": folders, "zip": {"a.zip": zipped(folders)}, "zips in a zip": {"a.zip": zipped(zips)}}
    write_tree(tmp_path, files.get(packing, zips))
    catalogue = Catalogue([tmp_path] if "folder" in packing else sorted(tmp_path.iterdir()))
    verdicts = [accepts(catalogue, version, code) for version in ("5.9.0", "5.10.0") for code in ("a", "ab")]
    assert verdicts == [True, False, False, True]
    with pytest.raises(UnknownTypeError, match=r"installed versions: 5\.9\.0, 5\.10\.0"):
        catalogue.find("{urn:doc:6.0.0}Doc")
    with pytest.raises(UnknownTypeError, match=r"name one of: .*Doc:5\.9\.0"):
        catalogue.named("Doc")
    for name in ("Doc:5.9.0", "urn:doc:5.9.0", "{urn:doc:5.9.0}Doc"):
        assert catalogue.named(name) is catalogue.find("{urn:doc:5.9.0}Doc")


@pytest.mark.parametrize("location", ["LEAF.XSD", "..\\common\\Leaf.xsd", "C:\\xsd\\Other.xsd"])
def test_imports_spelt_as_on_windows(tmp_path, location):
    assert accepts(Catalogue([write_tree(tmp_path, pair("1", 1, location))]), "1", "a")


@pytest.mark.parametrize("encoding", ["utf-16", "windows-1251"])
def test_schemas_in_other_encodings(tmp_path, encoding):
    text = f'<?xml version="1.0" encoding="{encoding}"?><!-- <xs:schema a="b"> -->'
    text += xsd("", '<xs:element name="Файл" type="xs:int"/>')
    catalogue = Catalogue([write_tree(tmp_path, {"a.XSD": text.encode(encoding)})])
    assert validate(read_xml("<Файл>1</Файл>".encode()), catalogue).valid


def test_the_later_edition_of_one_namespace_wins(tmp_path):
    write_tree(tmp_path, under("a", pair("1", 1, edition="1.9")) | under("b", pair("1", 2, edition="1.10")))
    for order in ("ab", "ba"):
        assert accepts(Catalogue(tmp_path / name for name in order), "1", "ab")


def test_includes(tmp_path):
    files = {
        "a-part.xsd": xsd("urn:doc:1", '<xs:element name="Doc" type="Code"/>'),
        "b-types.xsd": xsd("", '<xs:simpleType name="Code"><xs:restriction base="xs:int"/></xs:simpleType>'),
        "main.xsd": xsd(
            "urn:doc:1", '<xs:include schemaLocation="a-part.xsd"/><xs:include schemaLocation="B-Types.xsd"/>'
        ),
    }
    catalogue = Catalogue([write_tree(tmp_path, files)])
    assert [accepts(catalogue, "1", code) for code in "1a"] == [True, False]


def test_an_import_never_leaves_the_album(tmp_path):
    write_tree(tmp_path, {"Leaf.xsd": pair("1", 1)["Leaf.xsd"]})
    for location in ("../Leaf.xsd", tmp_path / "Leaf.xsd", (tmp_path / "Leaf.xsd").as_uri()):
        folder = write_tree(tmp_path / "album", {"Doc.xsd": pair("1", 1, location)["Doc.xsd"]})
        with pytest.raises(InputError, match=r"Leaf\.xsd.*is not in"):
            accepts(Catalogue([folder]), "1", "a")


def test_neither_imports_nor_hints_are_fetched(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as server:
        url = f"http://127.0.0.1:{server.getsockname()[1]}/Leaf.xsd"
        catalogue = Catalogue([write_tree(tmp_path, pair("1", 1, url))])
        hint = f'xmlns:i="http://www.w3.org/2001/XMLSchema-instance" i:schemaLocation="urn:doc:1 {url}"'
        root = read_xml(f'<Doc xmlns="urn:doc:1" {hint}>a</Doc>'.encode())
        assert validate(root, catalogue).valid
        assert second_opinion(root, catalogue).valid
        assert not validate(root, Catalogue()).valid
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


def test_a_broken_schema_is_an_error_not_a_verdict(tmp_path):
    files = {"Doc.xsd": xsd("urn:doc:1", '<xs:element name="Doc" type="Absent"/>'), "junk.xsd": "junk"}
    catalogue = Catalogue([write_tree(tmp_path, files)])
    with pytest.raises(InputError, match=r"Doc\.xsd does not compile.*Absent"):
        accepts(catalogue, "1", "a")
    with pytest.raises(UnknownTypeError, match=r"junk\.xsd"):
        catalogue.find("{urn:other}Other")


def test_a_file_cut_short_spoils_only_its_own_type(tmp_path):
    files = pair("1", 1) | {"cut.xsd": xsd("urn:cut", '<xs:element name="Cut"/>')[:-5]}
    catalogue = Catalogue([write_tree(tmp_path, files)])
    assert [str(kind) for kind in catalogue.types()] == ["DemoDeclaration:1.0", "Doc:1"]
    assert "cut.xsd" in catalogue.unreadable[0]
    (problem,) = validate(read_xml(b'<Cut xmlns="urn:cut"/>'), catalogue).problems
    assert "cut.xsd" in problem.message


def test_paths_without_schemas(tmp_path):
    with pytest.raises(UsageError, match="does not exist"):
        Catalogue([tmp_path / "none"])
    (tmp_path / "loop").symlink_to(tmp_path)
    with pytest.raises(UsageError, match=r"no readable \.xsd"):
        Catalogue([tmp_path])


def test_archive_nesting_is_bounded(tmp_path):
    data = zipped(pair("1", 1))
    for _ in range(4):
        data = zipped({"a.zip": data})
    with pytest.raises(LimitError, match="nest"):
        Catalogue([write_tree(tmp_path, {"a.zip": data})])


def test_threads_get_their_own_verdicts_from_a_cold_catalogue():
    catalogue = Catalogue()
    codes = [f"{number:08}" if number % 2 else f"x{number}" for number in range(400)]

    def check(code):
        report = validate(read_xml(DEMO.replace("01000000", code).encode()), catalogue)
        return [problem.value for problem in report.problems]

    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(check, codes)) == [[code] if "x" in code else [] for code in codes]


def test_real_albums_side_by_side():
    catalogue = Catalogue([corpus("album-5.27.0-part"), corpus("album-5.23.0")])
    assert catalogue.named("ESADout_CU:5.27.0").compile()
    with pytest.raises(UnknownTypeError, match=r"installed versions: 5\.23\.0, 5\.27\.0"):
        catalogue.find("{urn:customs.ru:Information:CustomsDocuments:ESADout_CU:5.14.3}ESADout_CU")
