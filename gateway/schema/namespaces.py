"""The names of the transport envelope. They stand apart so that verifying loads no catalogue."""

SOAP = "http://www.w3.org/2001/06/soap-envelope"
HEADER_PREFIX = "urn:customs.ru:Envelope:"
ENVELOPE = f"{{{SOAP}}}Envelope"
