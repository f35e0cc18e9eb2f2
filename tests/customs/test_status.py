import random
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from gateway.customs.answers import Answer, Headers, RegistrationNumber, Wanted, read_answers
from gateway.customs.decisions import Decision
from gateway.customs.declarations import subject_of
from gateway.customs.envelope import Envelope
from gateway.customs.exchange import Exchange, Fate, Sent, Subject
from gateway.customs.status import DeclarationState, status_of
from gateway.customs.table import Role, load_table
from gateway.documents.reader import read_xml
from gateway.sandbox.stand_ins import stand_in_declaration
from tests.support.outside import ROOT

NOW = datetime(2026, 12, 21, tzinfo=UTC)
DECLARATION = "00000000-0000-4000-8000-000000000002"
DAY = "2026-12-21"
NUMBERS = [RegistrationNumber("10005030", "2026-12-21", each) for each in ("0001234", "0009999")]
OUTCOMES = load_table().decisions["GTDoutCustomsMark"]
LEFT = Exchange(
    subject=Subject(root="ESADout_CU", namespace="", document_id=DECLARATION, goods=2),
    sent=(
        Sent(message_id="own", role=Role.DECLARATION, fate=Fate.LEFT, document_id="container"),
        Sent(message_id="open", role=Role.OPEN, fate=Fate.LEFT, document_id="opening"),
        Sent(message_id="withdraw", role=Role.WITHDRAW, fate=Fate.LEFT, document_id="withdrawing"),
    ),
)


def after(*answers):
    exchange = LEFT
    for each in answers:
        exchange = exchange.with_answer(each)
    return status_of(exchange)


def decided(whole=None, goods=(), minute=0, at=None, **fields):
    codes = [(None, whole), *((str(number), code) for number, code in enumerate(goods, 1))]
    decisions = tuple(
        Decision(goods=key, code=code, outcome=OUTCOMES.get(code), at=at) for key, code in codes if code
    )
    given = {"message_id": f"m{minute}", "role": Role.DECISION, "declaration_id": DECLARATION, **fields}
    return Answer(root="", signed_at=NOW + timedelta(minutes=minute), decisions=decisions, **given)


def any_answer(rng, count):
    """Well tied, badly tied or not at all, and often signed in the same minute as another."""
    role = rng.choice([*Role, Role.DECISION, Role.DECISION, Role.REGISTRATION])
    codes = [None, "10", "10", "90", "90", "60", "**", "40", "77"]
    line = Wanted(position_id=rng.choice("ab"), deadline=f"2026-12-2{rng.randrange(9)}")
    return decided(
        rng.choice(codes),
        rng.choices(codes, k=2),
        rng.randrange(3),
        rng.choice([None, DAY, f"{DAY}T10:00:00", f"{DAY}T08:00:00Z", "2026-12-22"]),
        message_id=f"m{count}",
        document_id=f"d{count}",
        role=role,
        references=rng.choice(
            [(), ("container",), ("CONTAINER",), ("opening",), ("withdrawing",), ("other",)]
        ),
        declaration_id=rng.choice([None, None, DECLARATION, "other"]),
        process_id=rng.choice(["p", "q"]) if role in (Role.PERMIT, Role.CLOSURE) else None,
        number=rng.choice([None, None, *NUMBERS]),
        code=f"c{count}",
        wanted=(line,) if role is Role.REQUEST or rng.random() < 0.1 else (),
    )


def test_order_and_repeats_change_nothing():
    rng, seen = random.Random(16), set()
    for _ in range(1500):
        answers = [any_answer(rng, count) for count in range(rng.randrange(8))]
        expected = after(*answers)
        again = answers + rng.sample(answers, len(answers) // 2)
        rng.shuffle(again)
        assert after(*again) == expected
        seen.add(expected.state)
    assert seen == set(DeclarationState) - {"opening", "queued", "not_sent"}


def test_an_answer_with_no_signed_tie_or_a_wrong_one_moves_nothing():
    rng = random.Random(2)
    headers = Headers(message_type="CMN.11010", process_id="p", initial_envelope_id="own")
    for count in range(300):
        answer = replace(any_answer(rng, count), headers=headers, declaration_id=None, references=())
        assert after(answer).state in ("sent", "documents_requested")
        assert (
            after(replace(answer, references=("other",)))
            == after(replace(answer, declaration_id="other"))
            == after()
        )


@pytest.mark.parametrize(
    ("answers", "state", "is_open"),
    [
        ([decided("10")], "released", False),
        ([decided("10", ("10", "90"))], "partly_released", False),
        ([decided("90", ("10", "10"))], "partly_released", False),
        ([decided("**", ("10",))], "partly_released", True),
        ([decided(None, ("10", "77"))], "partly_released", True),
        ([decided("**", ("10", "60")), decided("**", (None, "10"), 1)], "released", False),
        ([decided("**", ("10", "60")), decided("90", (), 1)], "release_refused", False),
        ([decided("10", (), 1), decided("90")], "released", False),
        ([decided("60")], "suspended", True),
        ([decided("60"), decided("62", (), 1, number=NUMBERS[0])], "registered", True),
        ([decided("40")], "withdrawn", False),
        ([decided("60"), decided(None, ("10", "10"), 1)], "released", False),
        ([decided("60"), decided(None, ("10",), 1)], "partly_released", True),
        ([decided("90", message_id="a"), decided("10", message_id="b")], "release_refused", False),
        ([decided("10", at=f"{DAY}T10:00:00"), decided("90", (), 1, DAY)], "release_refused", False),
        ([decided("90", at=f"{DAY}T10:00:00"), decided("10", (), 1, DAY)], "released", False),
        (
            [decided("90", at=f"{DAY}T08:00:00Z"), decided("10", (), 1, f"{DAY}T10:00:00+03:00")],
            "release_refused",
            False,
        ),
        ([decided("90", at="2026-12-22"), decided("10", (), 1, f"{DAY}T24:00:00")], "release_refused", False),
    ],
)
def test_the_latest_decision_on_each_of_the_goods_counts(answers, state, is_open):
    assert (after(*answers).state, after(*answers).is_open) == (state, is_open)


@pytest.mark.parametrize(
    ("name", "state", "number", "words"),
    [
        ("result-received", "sent", None, None),
        ("result-error", "refused", None, "Подпись неверна"),
        ("registration", "registered", "10005030/211226/0001234", None),
        ("registration-refused", "refused", None, None),  # its GTDID numbers the sheet of refusal
        ("registration-refused-alt", "refused", None, "Учебный отказ"),
        ("documents-request", "documents_requested", None, None),
        ("release", "released", "10005030/211226/0001234", None),
        ("release-partial", "partly_released", "10005030/211226/0001234", None),
        ("release-refused", "release_refused", "10005030/211226/0001234", None),
        ("withdrawal-permitted", "withdrawn", "10005030/211226/0001234", None),
        ("withdrawal-refused", "sent", None, None),
    ],
)
def test_each_of_the_albums_answers(name, state, number, words):
    document = read_xml((ROOT / "tests/samples/procedure" / f"{name}.xml").read_bytes())
    status = after(*read_answers(load_table(), document, Envelope(document), "m", NOW))
    assert (status.state, status.registration_number, status.result_text) == (state, number, words)


def mark(*goods, declaration=DECLARATION):
    """Each of the goods is its number, followed by its results as a code and perhaps a date."""
    listed = ""
    for number, *results in goods:
        told = "".join(
            f"<GTDOutGoodsResult><DecisionCode>{each[:2]}</DecisionCode><DateInf>{each[3:]}</DateInf>"
            "</GTDOutGoodsResult>"
            for each in results
        )
        listed += (
            f"<GTDOutGoodsResolution><GoodsNumeric>{number}</GoodsNumeric>{told}</GTDOutGoodsResolution>"
        )
    return f"<GTDoutCustomsMark><GTDDocumentID>{declaration}</GTDDocumentID>{listed}</GTDoutCustomsMark>"


def brought(*marks, minute=0):
    bodies = "".join(f"<ContainerDoc><DocBody>{each}</DocBody></ContainerDoc>" for each in marks)
    document = read_xml(f"<ED_Container>{bodies}</ED_Container>".encode())
    return read_answers(
        load_table(), document, Envelope(document), f"m{minute}", NOW + timedelta(minutes=minute)
    )[0]


@pytest.mark.parametrize(
    "answers",
    [
        [[mark(("01", "10"))], [mark(("1", "10"))]],
        [[mark(("1", "10"), ("7", "10"))]],
        [[mark(("1", "10"), ("2", "90 2026-12-22"), ("2", "10 2026-12-21"))]],
        [[mark(("1", "10"), ("2", "10 2026-12-21", "90"))]],
        [[mark(("1", "10"), ("2", "10")), mark(("2", "90"))]],
        [[mark(("1", "10")), mark(("2", "10"), declaration="other")]],
        [[mark(("2", "90 2026-12-22"))], [mark(("1", "10 2026-12-23"), ("2", "10 2026-12-21"))]],
    ],
)
def test_it_is_not_released_while_one_of_its_goods_is_not(answers):
    assert after(*(brought(*each, minute=n) for n, each in enumerate(answers))).state == "partly_released"


def test_goods_go_by_the_numbers_that_the_declaration_gives_them():
    data = stand_in_declaration(DECLARATION).replace(b">2</GoodsNumeric", b">07</GoodsNumeric")
    exchange = replace(LEFT, subject=subject_of(load_table(), read_xml(data)))
    for second, state in (("7", "released"), ("2", "partly_released")):
        assert status_of(exchange.with_answer(brought(mark(("1", "10"), (second, "10"))))).state == state


def test_a_refusal_that_decides_no_state_calls_for_a_look():
    by_header = decided(role=Role.REFUSAL, declaration_id=None)
    for answer in (by_header, replace(by_header, role=Role.ERROR), decided("**", ("90",))):
        assert (after(answer).state, after(answer).action) == ("sent", "read_decision")
    assert after(by_header, decided("10", (), 1)).action is None


def test_a_withdrawn_declaration_owes_no_documents():
    request = decided(role=Role.REQUEST, wanted=(Wanted(position_id="a"),))
    status = after(request, decided("40", (), 1))
    assert (status.state, status.requests, status.is_open) == ("withdrawn", (), False)
