"""A site whose signer's key is at a workstation, where OpenSSL signs."""

from gateway.journal.work import signing_requests
from gateway.pipeline import workstation
from tests.support.gost import openssl_cms


class Workstation:
    def __init__(self, site, name="main"):
        keys = site.table["signers"][name]
        self.site, self.name = site, name
        self.key, self.cert = site.folder / keys["key"], site.folder / keys["cert"]
        site.table["signers"][name] = {"key": "workstation:", "cert": keys["cert"]}

    def cms(self, octets, *more):
        return openssl_cms(octets, self.key, self.cert, *more)

    def requests(self):
        return signing_requests.open_requests(self.site.journal, [self.name])

    def hand_in(self, request, cms=None):
        cms = cms or self.cms(request.octets)
        workstation.take_signature(self.site.journal, [self.name], request.id, cms, by="Анна")

    def sign_all(self):
        """Sign round after round, and return how many signatures each took."""
        rounds = []
        while True:
            while self.site.pipeline.work():
                pass
            if not (requests := self.requests()):
                return rounds
            rounds.append(len(requests))
            for each in requests:
                self.hand_in(each)
