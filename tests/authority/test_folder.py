import shutil
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest
from lxml import etree

from gateway.authority.checking import check_power
from gateway.authority.folder import FolderAuthority
from gateway.errors import InputError
from gateway.report import PowerOfAttorney
from gateway.signing import countersign, sign
from gateway.verifier import Verifier
from tests.support.outside import corpus, openssl
from tests.support.powers import HEAD, company, emchd, person, put
from tests.support.sandbox import COMPANY_INN, MCD_ID, PERSON_INN, make_ca, signer_files, trust_options

DEPUTY, CLERK, BROKER = "990000000299", "990000000316", "9900000017"
CONFIRMED = "warning register_not_asked"
RESTRICTION = '<ОгрСвПолн ИдОгр="1" КодОгр="S" НаимОгр="Сумма"><ТексЗначОгр>1</ТексЗначОгр></ОгрСвПолн>'
JOINT = ('ПрСовмПолн="1"', 'ПрСовмПолн="2"')
LOST = ('ПрСовмПолн="1"', 'ПрСовмПолн="1" ПрУтрПолн="2"')


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    ca, foreign = (make_ca(tmp_path_factory.mktemp("ca")) for _ in range(2))
    return SimpleNamespace(
        verifier=Verifier(**trust_options(ca)),
        head=ca.issue("Head", inn=HEAD, innle=COMPANY_INN),
        head_in_person=ca.issue("Head", inn=HEAD),
        broker=ca.issue("Broker", inn=HEAD, innle=BROKER),
        untrusted=foreign.issue("Head", inn=HEAD, innle=COMPANY_INN),
        signer=ca.issue("Signer", inn=PERSON_INN),
        deputy=ca.issue("Deputy", inn=DEPUTY),
        deputy_at_work=ca.issue("Deputy", inn=DEPUTY, innle=BROKER),
        clerk=ca.issue("Clerk", inn=CLERK),
        without_inn=ca.issue("Anybody", snils="00000000101"),
    )


@pytest.fixture
def ask(keys, tmp_path):
    (listed := tmp_path / "revoked.txt").write_text("# none")
    folder = FolderAuthority(tmp_path, lambda cms, data: keys.verifier.verify(cms, content=data), (), listed)

    def ask(number, *powers, inn=COMPANY_INN, signer=keys.signer, at=None, proven=False):
        power, at = PowerOfAttorney(number, inn), at or datetime.now(UTC)
        check = check_power(folder, signer.certificate, power, at=at, proven=proven, powers=powers)[-1]
        return f"{check.status} {check.reason}"

    return ask


def handed_on(folder, keys, parent, who="deputy", **parts):
    signer = getattr(keys, who)
    return put(folder, signer, parent=parent, by=person("ФЛПерПолн", signer.certificate.inn), **parts)


def test_our_documents_follow_the_official_schema():
    schema = etree.XMLSchema(file=str(corpus("emchd/ON_EMCHD_1_928_00_01_01_01.xsd")))
    for text in (emchd(MCD_ID), emchd(MCD_ID, parent=MCD_ID, by=company("РосОргПерПолн")).replace(*LOST)):
        assert schema.validate(etree.fromstring(text.encode())), schema.error_log


def test_the_query_must_fit(ask, keys, tmp_path):
    number = put(tmp_path, keys.head)
    assert ask(number.upper(), "DECLARE") == CONFIRMED
    assert ask(MCD_ID) == "failed power_unknown"
    assert ask(number, "DECLARE", "PAY") == "failed power_not_granted"
    assert ask(number, inn=BROKER) == ask(number, inn=HEAD) == "failed other_principal"
    assert ask(number, signer=keys.deputy) == "failed other_representative"
    assert ask(number, at=datetime(2094, 12, 31, 20, 59, tzinfo=UTC)) == CONFIRMED
    assert ask(number, at=datetime(2094, 12, 31, 21, tzinfo=UTC)) == "failed power_expired"
    assert ask(number, at=datetime.now(UTC) - timedelta(days=1)) == "failed power_not_yet_in_force"


@pytest.mark.parametrize(
    ("who", "parts", "result"),
    [
        ("signer", {}, "failed not_signed_by_grantor"),
        ("head_in_person", {}, "indeterminate grantor_unconfirmed"),
        ("broker", {}, "indeterminate grantor_unconfirmed"),
        ("untrusted", {}, "indeterminate grantor_unconfirmed"),
        ("signer", {"edit": (HEAD, PERSON_INN)}, "indeterminate grantor_unconfirmed"),
        ("without_inn", {"by": person("ФЛДовер", COMPANY_INN)}, "failed other_principal"),
        ("head", {"term": ("2090-01-01", "2091-01-01")}, "failed power_not_yet_in_force"),
        ("head", {"codes": ()}, "failed power_not_granted"),
        ("head", {"edit": ("</МашПолн>", f"{RESTRICTION}</МашПолн>")}, "indeterminate power_undecided"),
        ("head", {"edit": JOINT, "to": (PERSON_INN, DEPUTY)}, "indeterminate power_undecided"),
    ],
)
def test_what_is_not_confirmed(ask, keys, tmp_path, who, parts, result):
    assert ask(put(tmp_path, getattr(keys, who), **parts), "DECLARE") == result


def test_a_person_grants_only_for_the_inn_in_their_certificate(ask, keys, tmp_path):
    by = person("ФЛДовер", DEPUTY)
    assert ask(put(tmp_path, keys.deputy, by=by), inn=DEPUTY) == CONFIRMED
    assert ask(put(tmp_path, keys.without_inn, by=by), inn=DEPUTY) == "failed other_principal"


def test_changes_to_the_files_count_at_once(ask, keys, tmp_path):
    number = put(tmp_path, keys.head)
    file, signature = tmp_path / f"{number}.xml", tmp_path / f"{number}.xml.sig"
    data = file.read_bytes()
    (tmp_path / "other.xml").write_text("<unfinished")
    shutil.copy(file, copy := tmp_path / "copy.xml")
    assert ask(number) == CONFIRMED
    file.write_bytes(data.replace(b"DECLARE", b"PAYMENT"))
    assert ask(number) == "indeterminate power_undecided"
    copy.unlink()
    assert ask(number, "PAYMENT") == "failed not_signed_by_grantor"
    file.write_bytes(data)
    signature.write_bytes(sign(b"another document", keys.head, format="cades"))
    assert ask(number) == "failed not_signed_by_grantor"
    for other in (sign(data, keys.head), b"junk"):
        signature.write_bytes(other)
        assert ask(number) == "indeterminate grantor_unconfirmed"
    signature.unlink()
    assert ask(number) == "indeterminate grantor_unconfirmed"


def test_a_signature_by_openssl_over_windows_1251(ask, keys, tmp_path):
    key, cert = signer_files(keys.head, tmp_path)
    (folder := tmp_path / "Клиент").mkdir()
    (file := folder / "МЧД 1.0.XML").write_bytes(
        emchd(MCD_ID).replace("UTF-8", "windows-1251").encode("cp1251")
    )
    files = "-in", file, "-signer", cert, "-inkey", key, "-out", folder / "МЧД 1.0.p7s"
    openssl("cms", "-sign", "-binary", "-outform", "PEM", *files)
    assert ask(MCD_ID, "DECLARE") == CONFIRMED


def test_sub_delegation_widens_nothing(ask, keys, tmp_path):
    top = put(tmp_path, keys.head, to=(DEPUTY,), codes=("DECLARE", "ASK"), delegation=2)
    wider = handed_on(tmp_path, keys, top, codes=("DECLARE", "PAY"), term=("2024-02-01", "2099-01-01"))
    assert ask(wider, "DECLARE") == ask(top, signer=keys.deputy) == CONFIRMED
    assert ask(wider, "PAY") == ask(wider, "ASK") == "failed power_not_granted"
    assert ask(wider, at=datetime(2095, 6, 1, tzinfo=UTC)) == "failed power_expired"
    assert ask(wider, inn=DEPUTY) == "failed other_principal"
    assert ask(top) == "failed other_representative"
    assert ask(handed_on(tmp_path, keys, top, codes=("PAY",))) == "failed power_not_granted"
    assert ask(handed_on(tmp_path, keys, top, codes=())) == "indeterminate power_undecided"
    assert ask(handed_on(tmp_path, keys, top, "clerk")) == "failed delegation_not_allowed"
    early = handed_on(tmp_path, keys, top, term=("2023-01-01", "2090-01-01"))
    assert ask(early) == "failed delegation_not_allowed"
    (tmp_path / "revoked.txt").write_text(top)
    assert ask(wider) == "failed power_revoked"
    (tmp_path / f"{top}.xml").unlink()
    assert ask(wider) == "indeterminate grantor_unconfirmed"


@pytest.mark.parametrize(
    ("first", "second", "steps"), [(1, 3, 0), (2, 3, 1), (3, 1, 1), (3, 2, 2), (9, 3, 0)]
)
def test_how_far_powers_may_be_handed_on(ask, keys, tmp_path, first, second, steps):
    top = put(tmp_path, keys.head, to=(DEPUTY,), delegation=first)
    middle = handed_on(tmp_path, keys, top, to=(CLERK,), delegation=second)
    results = [ask(middle, signer=keys.clerk), ask(handed_on(tmp_path, keys, middle, "clerk"))]
    assert results == [CONFIRMED] * steps + ["failed delegation_not_allowed"] * (2 - steps)


def test_a_brokers_head_hands_on_to_an_employee(ask, keys, tmp_path):
    broker = f'<СведОрг НаимОрг="Брокер" ИННЮЛ="{BROKER}" КПП="990001001"/>'
    top, by = put(tmp_path, keys.head, to=(broker,), delegation=2), company("РосОргПерПолн", BROKER)
    assert ask(put(tmp_path, keys.broker, parent=top, by=by), "DECLARE") == CONFIRMED
    assert ask(put(tmp_path, keys.head_in_person, parent=top, by=by)) == "indeterminate grantor_unconfirmed"


def test_who_may_not_hand_on(ask, keys, tmp_path):
    joint = put(tmp_path, keys.head, JOINT, to=(DEPUTY, CLERK), delegation=2)
    barred = ("</СведСист>", '</СведСист><Безотзыв ПрПерБезДов="1" УслОтзыва="1"/>')
    irrevocable = put(tmp_path, keys.head, barred, to=(DEPUTY,), delegation=2)
    by_snils = put(tmp_path, keys.head, (f'ИННФЛ="{CLERK}"', ""), to=(CLERK,), delegation=2)
    for top in (joint, irrevocable, by_snils):
        assert ask(handed_on(tmp_path, keys, top)) == "failed delegation_not_allowed"


def test_a_circle(ask, keys, tmp_path):
    data = emchd(MCD_ID, parent=MCD_ID, by=person("ФЛПерПолн", PERSON_INN), delegation=3).encode()
    (tmp_path / "a.xml").write_bytes(data)
    (tmp_path / "a.sig").write_bytes(sign(data, keys.signer, format="cades", packaging="detached"))
    assert ask(MCD_ID) == "failed delegation_not_allowed"


def test_powers_may_be_lost_by_handing_them_on(ask, keys, tmp_path):
    top = put(tmp_path, keys.head, LOST, to=(DEPUTY,), delegation=2)
    put(tmp_path, keys.clerk, parent=top, by=person("ФЛПерПолн", DEPUTY))
    assert ask(top, signer=keys.deputy) == CONFIRMED
    assert ask(handed_on(tmp_path, keys, top)) == CONFIRMED
    assert ask(top, signer=keys.deputy) == ask(top, signer=keys.deputy_at_work) == "failed power_not_granted"


def test_a_company_that_handed_on_has_lost_the_powers_whoever_signs_for_it(ask, keys, tmp_path):
    broker = f'<СведОрг НаимОрг="Брокер" ИННЮЛ="{BROKER}" КПП="990001001"/>'
    top = put(tmp_path, keys.head, LOST, to=(broker,), delegation=2)
    assert ask(top, signer=keys.deputy_at_work) == CONFIRMED
    put(tmp_path, keys.broker, parent=top, by=company("РосОргПерПолн", BROKER))
    assert ask(top, signer=keys.deputy_at_work) == "failed power_not_granted"


def test_lost_powers_cannot_be_handed_on_again(ask, keys, tmp_path):
    top = put(tmp_path, keys.head, LOST, to=(DEPUTY,), codes=("DECLARE", "PAY"), delegation=2)
    first = handed_on(tmp_path, keys, top, to=(CLERK,), term=("2090-01-01", "2094-01-01"))
    later, at = ("2090-02-01", "2094-01-01"), datetime(2091, 1, 1, tzinfo=UTC)
    again, other = (handed_on(tmp_path, keys, top, term=later, codes=(each,)) for each in ("DECLARE", "PAY"))
    assert ask(again, at=at) == ask(again, "DECLARE", at=at) == "failed power_not_granted"
    assert ask(first, signer=keys.clerk, at=at) == ask(other, at=at) == CONFIRMED


def test_a_namesake_does_not_hide_a_sub_delegation(ask, keys, tmp_path):
    top = put(tmp_path, keys.head, LOST, to=(DEPUTY,), delegation=2)
    (tmp_path / "0.xml").write_text(emchd(handed_on(tmp_path, keys, top)))
    assert ask(top, signer=keys.deputy) == "indeterminate power_undecided"


@pytest.mark.parametrize(("zone", "first", "last"), [("", 21, 21), ("+10:00", 21, 14), ("Z", 24, 21)])
def test_a_stated_zone_can_only_shorten_the_term(ask, keys, tmp_path, zone, first, last):
    number = put(tmp_path, keys.head, term=(f"2090-01-02{zone}", f"2090-01-03{zone}"))
    start = datetime(2090, 1, 1, tzinfo=UTC) + timedelta(hours=first)
    end, second = datetime(2090, 1, 3, last, tzinfo=UTC), timedelta(seconds=1)
    assert ask(number, at=start - second) == "failed power_not_yet_in_force"
    assert ask(number, at=start) == ask(number, at=end - second) == CONFIRMED
    assert ask(number, at=end) == "failed power_expired"


def test_a_countersignature_grants_nothing(ask, keys, tmp_path):
    number = put(tmp_path, keys.signer)
    file, signature = tmp_path / f"{number}.xml", tmp_path / f"{number}.xml.sig"
    signature.write_bytes(countersign(signature.read_bytes(), keys.head, content=file.read_bytes()))
    assert ask(number) == "failed not_signed_by_grantor"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_revoked_list(ask, keys, tmp_path, encoding):
    number, listed = put(tmp_path, keys.head), tmp_path / "revoked.txt"
    for lines, proven, result in (
        (f"# отозваны\r\n\r\n {number.upper()} # уволен\r\n", True, "failed power_revoked"),
        (f"{number};01.02.2024\n{number} 2090-01-01", True, "failed power_revoked"),
        (f"{number}\n{number} 2090-01-01", True, "failed power_revoked"),
        (f"{number} 2090-01-01", False, "indeterminate power_revoked_later"),
        (f"{number} 2090-01-01", True, CONFIRMED),
        (f"{MCD_ID} {number}", True, "indeterminate authority_unavailable"),
        ("", True, "indeterminate authority_unavailable"),
        (number[1:], True, "indeterminate authority_unavailable"),
    ):
        listed.write_bytes(lines.encode(encoding))
        assert ask(number, proven=proven) == result, lines
    with pytest.raises(InputError, match="line 1"):
        FolderAuthority(tmp_path, keys.verifier.verify, (), listed)
