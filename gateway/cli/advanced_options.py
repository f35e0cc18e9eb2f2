"""The options that only CAdES and XAdES have."""

from pathlib import Path
from typing import Annotated, Any

import typer

from gateway import limits
from gateway.documents.files import read_file
from gateway.errors import UsageError
from gateway.signatures.advanced import AdvancedOptions, Level, Place, Profile, SignaturePolicy
from gateway.verifier import Verifier


def _option(name: str, text: str, metavar: str | None = None, **settings: Any) -> object:
    return typer.Option(name, metavar=metavar, help=text, rich_help_panel="CAdES and XAdES", **settings)


LevelOption = Annotated[
    Level | None,
    typer.Option("--level", case_sensitive=False, help="By default B, or T with --tsa. LT needs --trust."),
]
Cosign = Annotated[bool, _option("--cosign", "FILE is a signature already: add one beside it.")]
Content = Annotated[
    list[Path] | None, _option("--content", "What a detached signature signs. May be repeated.", "F")
]
ProfileOption = Annotated[
    Profile | None, _option("--profile", "Add what this profile demands.", case_sensitive=False)
]
Commitments = Annotated[
    list[str] | None,
    _option("--commitment", "origin, receipt, delivery, sender, approval, creation, or an OID.", "KIND"),
]
Roles = Annotated[list[str] | None, _option("--role", "A role that the signer claims. May be repeated.")]
Country = Annotated[str | None, _option("--country", "The country where it is signed.")]
Locality = Annotated[str | None, _option("--locality", "The town where it is signed.")]
Address = Annotated[str | None, _option("--address", "The postal address where it is signed.")]
PolicyId = Annotated[str | None, _option("--policy", "The signature policy's identifier.", "OID")]
PolicyFile = Annotated[Path | None, _option("--policy-file", "The policy, whose digest is signed.", "F")]
PolicyUri = Annotated[str | None, _option("--policy-uri", "Where the policy is published.", "URI")]
StorePolicy = Annotated[bool, _option("--store-policy", "Keep the policy in the signature.")]
MimeType = Annotated[str | None, _option("--mime-type", "The content's type.", "TYPE")]
Name = Annotated[str | None, _option("--name", "The content's name.")]
ContentTimestamp = Annotated[bool, _option("--content-timestamp", "Time-stamp the content before signing.")]
DigestName = Annotated[str | None, _option("--digest", "Such as sha384, if the key allows a choice.", "NAME")]
Pss = Annotated[bool, _option("--pss", "Sign with RSA-PSS.")]


def options_in(context: typer.Context) -> AdvancedOptions:
    """From the parameters that `sign` and `countersign` share."""
    given = context.params
    place = Place(country=given["country"], locality=given["locality"], address=given["address"])
    return AdvancedOptions(
        commitments=tuple(given["commitment"] or ()),
        roles=tuple(given["role"] or ()),
        place=None if place == Place() else place,
        policy=_policy(given["policy"], given["policy_file"], given["policy_uri"], given["store_policy"]),
        mime_type=given.get("mime_type"),
        name=given.get("name"),
        content_timestamp=given["content_timestamp"],
        digest=given["digest"],
        pss=given["pss"],
        profile=given["profile"],
    )


def verifier_in(context: typer.Context) -> Verifier:
    """From the trust options of a command that adds a signature or validation data."""
    given = context.params
    return Verifier(
        trust=given["trust"] or (),
        certs=given["certs"] or (),
        crls=given["crl"] or (),
        ocsp_responses=given["ocsp_response"] or (),
        fetch=given["fetch"],
        ocsp_urls=given["ocsp_url"] or (),
        crl_urls=given["crl_url"] or (),
        cache_dir=given["cache_dir"],
    )


def _policy(
    identifier: str | None, file: Path | None, uri: str | None, store: bool
) -> SignaturePolicy | None:
    if identifier is None and file is None and uri is None and not store:
        return None
    if identifier is None or file is None:
        raise UsageError("a signature policy needs both --policy and --policy-file")
    document = read_file(file, limits.POLICY_BYTES)
    return SignaturePolicy(identifier=identifier, document=document, uri=uri, store=store)


def by_name(paths: list[Path] | None) -> dict[str, Path]:
    """Detached content by its file name, which is how a XAdES reference names it."""
    named = {path.name: path for path in paths or ()}
    if len(named) != len(paths or ()):
        raise UsageError("two --content files have the same name")
    return named
