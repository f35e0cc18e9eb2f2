"""The options that only CAdES, PAdES and XAdES have."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from gateway import limits
from gateway.documents.files import read_file
from gateway.errors import UsageError
from gateway.locale import say
from gateway.signatures.advanced import AdvancedOptions, Level, Place, Profile, SignaturePolicy, VisibleStamp


def _option(name: str, text: str, metavar: str | None = None, **settings: Any) -> object:
    return typer.Option(
        name, metavar=metavar, help=text, rich_help_panel=say("CAdES, PAdES and XAdES"), **settings
    )


LevelOption = Annotated[
    Level | None,
    typer.Option(
        "--level",
        metavar="B|T|LT|LTA",
        case_sensitive=False,
        help=say("By default B, or T with --tsa. LT needs --trust."),
    ),
]
Cosign = Annotated[bool, _option("--cosign", say("FILE is a signature already: add one beside it."))]
Content = Annotated[
    list[Path] | None, _option("--content", say("What a detached signature signs. May be repeated."), "FILE")
]
MimeType = Annotated[str | None, _option("--mime-type", say("The content's type."), "TYPE")]
Name = Annotated[str | None, _option("--name", say("The content's name."), "NAME")]

_POSITION = re.compile(r"\s*([0-9]+(?:\.[0-9]+)?)\s*,\s*([0-9]+(?:\.[0-9]+)?)\s*")


@dataclass(frozen=True, kw_only=True)
class Stamping:
    """Any of these asks for a visible stamp."""

    stamp: Annotated[
        bool, _option("--stamp", say("Show the signer and the certificate on a PDF's page."))
    ] = False
    page: Annotated[
        int | None, _option("--stamp-page", say("The stamp's page. By default the last."), "N")
    ] = None
    corner: Annotated[
        str | None, _option("--stamp-at", say("Millimetres from the left and bottom."), "X,Y")
    ] = None
    font: Annotated[Path | None, _option("--stamp-font", say("A font with Cyrillic letters."), "FILE")] = None

    def wanted(self) -> VisibleStamp | None:
        if self == Stamping():
            return None
        found = _POSITION.fullmatch(self.corner or "")
        if self.corner is not None and not found:
            raise UsageError(
                say(
                    "--stamp-at takes millimetres, as in 20,15, and {corner} is not that",
                    corner=repr(self.corner),
                )
            )
        position = (float(found[1]), float(found[2])) if found else None
        return VisibleStamp(page=self.page, position=position, font=self.font)


@dataclass(frozen=True, kw_only=True)
class Attributes:
    """What `sign` and `countersign` may add to a signature."""

    profile: Annotated[
        Profile | None, _option("--profile", say("Add what this profile demands."), case_sensitive=False)
    ] = None
    commitment: Annotated[
        list[str] | None,
        _option(
            "--commitment", say("origin, receipt, delivery, sender, approval, creation, or an OID."), "KIND"
        ),
    ] = None
    role: Annotated[
        list[str] | None, _option("--role", say("A role that the signer claims. May be repeated."), "TEXT")
    ] = None
    country: Annotated[str | None, _option("--country", say("The country where it is signed."), "TEXT")] = (
        None
    )
    locality: Annotated[str | None, _option("--locality", say("The town where it is signed."), "TEXT")] = None
    address: Annotated[
        str | None, _option("--address", say("The postal address where it is signed."), "TEXT")
    ] = None
    policy: Annotated[str | None, _option("--policy", say("The signature policy's identifier."), "OID")] = (
        None
    )
    policy_file: Annotated[
        Path | None, _option("--policy-file", say("The policy, whose digest is signed."), "FILE")
    ] = None
    policy_uri: Annotated[
        str | None, _option("--policy-uri", say("Where the policy is published."), "URI")
    ] = None
    store_policy: Annotated[bool, _option("--store-policy", say("Keep the policy in the signature."))] = False
    content_timestamp: Annotated[
        bool, _option("--content-timestamp", say("Time-stamp the content before signing."))
    ] = False
    digest: Annotated[
        str | None, _option("--digest", say("Such as sha384, if the key allows a choice."), "NAME")
    ] = None
    pss: Annotated[bool, _option("--pss", say("Sign with RSA-PSS."))] = False

    def options(
        self, mime_type: str | None = None, name: str | None = None, stamp: VisibleStamp | None = None
    ) -> AdvancedOptions:
        place = Place(country=self.country, locality=self.locality, address=self.address)
        return AdvancedOptions(
            commitments=tuple(self.commitment or ()),
            roles=tuple(self.role or ()),
            place=None if place == Place() else place,
            policy=_policy(self.policy, self.policy_file, self.policy_uri, self.store_policy),
            mime_type=mime_type,
            name=name,
            content_timestamp=self.content_timestamp,
            digest=self.digest,
            pss=self.pss,
            profile=self.profile,
            visible_stamp=stamp,
        )


def _policy(
    identifier: str | None, file: Path | None, uri: str | None, store: bool
) -> SignaturePolicy | None:
    if identifier is None and file is None and uri is None and not store:
        return None
    if identifier is None or file is None:
        raise UsageError(say("a signature policy needs both --policy and --policy-file"))
    document = read_file(file, limits.POLICY_BYTES)
    return SignaturePolicy(identifier=identifier, document=document, uri=uri, store=store)
