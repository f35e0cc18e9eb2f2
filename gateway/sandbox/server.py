"""The stand-in services of one sandbox CA, on one loopback port."""

from collections.abc import Callable, Iterable
from datetime import UTC, datetime, timedelta
from functools import partial
from urllib.parse import unquote

from gateway.authority.contract import read_query, write_message
from gateway.documents.files import PathLike
from gateway.errors import InputError
from gateway.pki.objects.armor import decode_base64
from gateway.sandbox import ocsp, tsa
from gateway.sandbox.authority import StubAuthority
from gateway.sandbox.ca import ISSUERS, Issuer, SandboxCa
from gateway.sandbox.loopback import LoopbackServer, Request, Response
from gateway.sandbox.powers import Power

PORT = 8470


class SandboxServer(LoopbackServer):
    """A context manager. Certificates that `ca` issues from now on name this server.

    `lifetime` runs from thisUpdate to nextUpdate of a CRL or an OCSP response. It is short, because
    verifiers cache for that long. `clock` may be replaced while the server runs.
    """

    def __init__(
        self,
        ca: SandboxCa,
        *,
        port: int = 0,
        powers: Iterable[Power | PathLike] = (),
        clock: Callable[[], datetime] = lambda: datetime.now(UTC),
        lifetime: timedelta = timedelta(minutes=5),
    ) -> None:
        self.ca, self.clock, self.lifetime = ca, clock, lifetime
        self.authority = StubAuthority(powers)
        super().__init__(port)
        ca.move_to(self.url)
        self.crl_urls = tuple(self.mount(f"{each}.crl", partial(self._crl, each)) for each in ISSUERS)
        for issuer in ISSUERS:
            self.mount(f"{issuer}.cer", partial(self._certificate, issuer))
        self.ocsp_url = self.mount("ocsp", self._ocsp)
        self.tsa_url = self.mount("tsa", self._stamp)
        self.authority_url = self.mount("authority", self._answer)
        self.mount("", self._index)

    def _index(self, _: Request) -> Response:
        addresses = (*self.crl_urls, self.ocsp_url, self.tsa_url, self.authority_url)
        return Response.text(
            200, "\n".join(("eais-gateway sandbox: stand-ins, not for real use", *addresses))
        )

    def _crl(self, issuer: Issuer, _: Request) -> Response:
        crl = self.ca.crl(issuer, now=self.clock(), lifetime=self.lifetime)
        return Response(200, crl, "application/pkix-crl")

    def _certificate(self, issuer: Issuer, _: Request) -> Response:
        return Response(200, self.ca.signer_of(issuer).certificate.der, "application/pkix-cert")

    def _ocsp(self, request: Request) -> Response:
        try:  # RFC 6960, A.1
            body = request.body if request.method == "POST" else decode_base64(unquote(request.path))
        except InputError:
            body = b""
        return Response(
            200, ocsp.respond(self.ca, body, self.clock(), self.lifetime), "application/ocsp-response"
        )

    def _stamp(self, request: Request) -> Response:
        if request.method != "POST":
            return Response.post_only("an RFC 3161 TimeStampReq")
        reply = tsa.stamp(self.ca.time_stamper(), request.body, self.clock())
        return Response(200, reply, "application/timestamp-reply")

    def _answer(self, request: Request) -> Response:
        if request.method != "POST":
            return Response.post_only("a query about a power of attorney, as JSON")
        try:
            query = read_query(request.body)
        except InputError as error:
            return Response.text(400, error)
        return Response(200, write_message(self.authority.ask(query)), "application/json")
