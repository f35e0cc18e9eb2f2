from decimal import Decimal

import pytest

from gateway.documents.text import decode_text, read_json
from gateway.errors import InputError, LimitError


@pytest.mark.parametrize("text", ["пароль\r\n", '{"я": 1}', "# настройки", "\nkey = 1", "x"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_unicode_encodings(text, mark, encoding):
    assert decode_text((mark + text).encode(encoding), "the file") == text


@pytest.mark.parametrize("mark", [b"", b"\xef\xbb\xbf"])
def test_windows_1251_is_named_and_never_quoted(mark):
    with pytest.raises(InputError) as caught:
        decode_text(mark + "a\nпароль".encode("cp1251"), "the file")
    assert str(caught.value) == "the file is not UTF-8: line 2 seems to be in windows-1251; save it as UTF-8"


def test_numbers_are_exact():
    numbers = read_json(b"[0.10, 12345678901234567890.123456789, 7]")
    assert [str(each) for each in numbers] == ["0.10", "12345678901234567890.123456789", "7"]
    assert isinstance(numbers[0], Decimal)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b" ", "is empty"),
        (b'{"a": {"b": 1, "b": 2}}', "'b' occurs twice"),
        (b"[NaN]", "NaN is not"),
        (b'{\n"code": 0902}', "line 2.*leading zero"),
        (b"1" * 5000, "too long"),
        (b"1e" + b"9" * 30, "too long"),
        ('{"a"'.encode("utf-16")[:-1], "not valid UTF-16"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_json_names_its_cause(data, words):
    with pytest.raises(InputError, match=words):
        read_json(data)


@pytest.mark.parametrize("depth", [257, 100_000])
def test_depth_limit(depth):
    assert read_json(b"[" * 256 + b"]" * 256)
    with pytest.raises(LimitError):
        read_json(b"[" * depth + b"]" * depth)
