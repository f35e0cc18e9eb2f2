import json
from datetime import UTC, datetime

import pytest

from gateway.authority import Identity, Query
from gateway.errors import InputError, ServiceError
from gateway.sandbox.authority import StubAuthority
from gateway.sandbox.powers import load_powers
from tests.support.outside import ROOT
from tests.support.sandbox import COMPANY_INN, MCD_ID, PERSON_INN, power

ENTRY = {"mcd_id": MCD_ID, "inn_principal": COMPANY_INN, "inn": PERSON_INN, "snils": "000-000-001 01"}
TOML = "# доверенности\r\n[[power]]\r\n" + "".join(f'{key} = "{value}"\r\n' for key, value in ENTRY.items())


def ask(authority, at="2025-01-01T00:00:00Z", mcd_id=MCD_ID, powers=()):
    person, at = Identity(inn=PERSON_INN), datetime.fromisoformat(at)
    query = Query(
        mcd_id=mcd_id, inn_principal=COMPANY_INN, representative=person, powers=powers, signed_at=at
    )
    return authority.ask(query).outcome


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("text", [TOML, *map(json.dumps, (ENTRY, [ENTRY], {"power": [ENTRY]}))], ids=range(4))
def test_every_form_gives_the_same_power(tmp_path, text, encoding):
    (tmp_path / "powers").write_bytes(text.encode(encoding))
    assert load_powers(tmp_path / "powers") == [power()]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"valid_to": "2025-01-01"}, "'valid_to' is not one of"),
        ({"inn_principal": 9900000000}, "quotation marks"),
        ({"inn_principal": "9900000001"}, "check digits"),
        ({"mcd_id": None}, "both needed"),
        ({"inn": None, "snils": None}, "representative needs"),
        ({"snils": "1"}, "11 digits"),
        ({"powers": "A"}, "list of strings"),
        ({"valid_until": "01.02.2025"}, "valid_until must be written like"),
        ({"revoked_at": True}, "revoked_at must be written like"),
    ],
)
def test_a_mistake_is_named(tmp_path, change, message):
    (tmp_path / "powers.json").write_text(json.dumps([ENTRY, ENTRY | change]))
    with pytest.raises(InputError, match=f"powers.json: power 2: .*{message}"):
        load_powers(tmp_path / "powers.json")


def test_an_edit_is_seen_at_once_and_a_broken_file_confirms_nothing(tmp_path):
    path = tmp_path / "powers.toml"
    authority = StubAuthority([tmp_path])
    assert ask(authority) == "unknown"
    path.write_bytes(f"{TOML}valid_until = 2025-01-01".encode())
    assert ask(authority, "2025-01-01T20:59:59Z") == "confirmed"
    assert ask(authority, "2025-01-01T21:00:00Z") == "expired"
    path.write_bytes(f"{TOML}revoked_at = 2024-06-01T12:00:00Z".encode())
    assert ask(authority) == "revoked"
    path.write_text("[[power")
    with pytest.raises(ServiceError, match="TOML"):
        ask(authority)
    path.write_text("")
    with pytest.raises(ServiceError, match="empty"):
        ask(authority)


def test_an_emchd_document_is_a_source():
    authority = StubAuthority([ROOT / "tests" / "authority" / "emchd.xml"])
    number = "7C9E6679-7425-40DE-944B-E07FC1F90AE7"
    assert ask(authority, mcd_id=number, powers=("SANDBOX_DECLARE",)) == "confirmed"
    assert ask(authority, mcd_id=number, powers=("OTHER",)) == "not_granted"
    assert ask(authority, "2024-01-09T20:59:59Z", number) == "not_yet_in_force"
    authority.revoke(number, datetime(2024, 6, 1, tzinfo=UTC))
    assert ask(authority, mcd_id=number) == "revoked"
