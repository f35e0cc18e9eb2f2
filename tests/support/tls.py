"""Certificates for a TLS server on loopback, and for its client."""

import ssl

from tests.support.outside import openssl


def mutual_tls(base, server="IP:127.0.0.1"):
    """A server context that demands the client's certificate, and the client's keys of the configuration."""
    key = ("-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-keyout")
    for name in ("server", "client"):
        subject = ("-subj", f"/CN={name}", "-addext", f"subjectAltName={server}")
        openssl("req", "-x509", *key, base / f"{name}.key", *subject, "-out", base / f"{name}.pem")
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(base / "server.pem", base / "server.key")
    context.load_verify_locations(base / "client.pem")
    context.verify_mode = ssl.CERT_REQUIRED
    keys = {
        "ca_file": base / "server.pem",
        "client_cert": base / "client.pem",
        "client_key": base / "client.key",
    }
    return context, keys
