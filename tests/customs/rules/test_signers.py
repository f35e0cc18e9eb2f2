import pytest

from gateway.customs.rules.signers import Signatory
from gateway.schema.catalogue import Catalogue
from gateway.signing import sign
from gateway.validator import Validator
from tests.support.declarations import CONSISTENT, DECLARANT_INN, POWER, SIGNER_INN, container, edited, found
from tests.support.sandbox import COMPANY_INN, MCD_ID, make_ca, representative

AS_WRITTEN = {"mcd_id": POWER, "inn_principal": DECLARANT_INN}
FOR_ANOTHER = {"mcd_id": POWER, "inn_principal": COMPANY_INN}


@pytest.fixture(scope="module")
def ca(tmp_path_factory):
    return make_ca(tmp_path_factory.mktemp("signers"))


@pytest.fixture(scope="module")
def holder(ca):
    return representative(ca, inn=SIGNER_INN)


@pytest.mark.parametrize("packaging", ["enveloping", "enveloped"])
@pytest.mark.parametrize(
    ("power", "expected"),
    [
        (AS_WRITTEN, []),
        ({**AS_WRITTEN, "mcd_id": POWER.upper()}, []),
        ({}, [("mcd_id_mismatch", "MCD_ID")]),
        ({**AS_WRITTEN, "mcd_id": MCD_ID}, [("mcd_id_mismatch", "MCD_ID")]),
        (FOR_ANOTHER, [("principal_not_named", "INN")]),
    ],
)
def test_the_power_of_attorney_is_compared(holder, packaging, power, expected):
    assert found(sign(CONSISTENT, holder, packaging=packaging, **power)) == expected


def test_a_principal_may_be_padded_with_zeros():
    signing = Signatory((SIGNER_INN,), POWER, f"00{DECLARANT_INN}")
    assert Validator(Catalogue()).review(CONSISTENT, signing=signing).warnings == ()


def test_innsign_is_compared_with_any_co_signer(ca, holder):
    signed = sign(CONSISTENT, representative(ca), packaging="enveloped", **AS_WRITTEN)
    assert found(signed) == [("signer_inn_mismatch", "INNSign")]
    assert found(sign(signed, holder, packaging="enveloped")) == []


@pytest.mark.parametrize(("inn", "warned"), [(COMPANY_INN, False), (None, False), ("9901000008", True)])
def test_the_customs_representative_may_be_the_principal(holder, inn, warned):
    broker = f"<CUESADCustomsRepresentative>{f'<INN>{inn}</INN>' * bool(inn)}</CUESADCustomsRepresentative>"
    data = CONSISTENT.replace(b"</FilledPerson>", b"</FilledPerson>" + broker.encode())
    assert ("principal_not_named" in dict(found(sign(data, holder, **FOR_ANOTHER)))) == warned


def test_a_member_is_held_to_its_own_signature_before_the_containers(ca, holder):
    members = sign(CONSISTENT, holder, **AS_WRITTEN), edited(DocumentID="another")
    signed = sign(container(*members), representative(ca), **AS_WRITTEN)
    assert found(signed) == [("signer_inn_mismatch", "INNSign")]
