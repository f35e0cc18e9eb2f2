"""Fuzz the transport envelope and the container. Anything but a GatewayError is a finding.

    pip install atheris
    python tests/fuzz/fuzz_envelope.py -max_total_time=60 FOLDER tests/samples/signed

FOLDER gains the inputs that reach new code. An input that does not begin with '<' is tried as the ZIP
archive of a Compressed body.
"""

import base64
import contextlib
import sys

import atheris

with atheris.instrument_imports(include=["gateway.documents", "gateway.customs.facts", "zipfile"]):
    from gateway.customs import container, envelope, facts
    from gateway.documents.reader import read_xml
    from gateway.errors import GatewayError
    from transforms import TransformError, eais_transform


def one_input(data):
    if not data.startswith(b"<"):
        data = envelope.wrap(b"<Compressed>%s</Compressed>" % base64.b64encode(data), ())
    with contextlib.suppress(GatewayError, TransformError):
        opened = envelope.unwrap(read_xml(data))
        payload, octets = opened.payload, eais_transform(opened.payload)
        facts.facts_of(payload), facts.referred_document(payload), facts.result_code(payload)
        again = envelope.unwrap(read_xml(envelope.wrap(envelope.to_bytes(payload), opened.headers or ())))
        assert eais_transform(again.payload) == octets
        for name in (
            "envelope_id",
            "initial_envelope_id",
            "message_type",
            "sender_customs",
            "receiver_customs",
        ):
            assert getattr(again, name) == getattr(opened, name)
        for each in payload.iter("{*}ED_Container"):
            assert eais_transform(read_xml(container.map_members(each, envelope.to_bytes))) == eais_transform(
                each
            )


if __name__ == "__main__":
    atheris.Setup(sys.argv, one_input)
    atheris.Fuzz()
