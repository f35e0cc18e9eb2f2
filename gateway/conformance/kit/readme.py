"""The kit's own manual."""

from collections.abc import Mapping
from typing import Any

_TEXT = """\
# EAIS signature test kit

Test data for an implementation of the EAIS signature rules, edition 3.2. All keys and certificates come
from a sandbox CA, and the keys have no password. Trust them in tests only. `expected.json` has everything
below as data. A clause such as 10.2.1 is section 10, step 2.1.

## 1. The transform

Apply `urn:xml-dsig:transformation:v1.1` to the root element of each `transform/NN.xml`. The result must be
`transform/NN.out`, octet for octet. Save yours as `answers/NN.out`.

## 2. Verifying

Trust `pki/root.pem`. `pki/ca.pem` is the issuing CA, and `pki/root.crl` and `pki/ca.crl` are DER CRLs.
`pki/powers.json` stands in for the register of powers of attorney. Judge a certificate at the signing time.
The outcomes are stated for a verification at {at}; a later time within the CRLs' term gives the same.

Accept every message in `messages/good`, and none in `messages/broken`. `indeterminate` marks a message that
lacks proof and is not shown to be false; an implementation with only two verdicts rejects it. The reason
codes in `expected.json` are those of eais-gateway, and yours may differ.

| File | Clause | Verdict | Why |
|---|---|---|---|
{messages}

## 3. Signing

Make each of these files. A certificate's key lies beside it as `NAME.key`, in PKCS#8,
which OpenSSL's GOST engine reads.

| Save as | Document | Certificate | How |
|---|---|---|---|
{tasks}

The rules do not spell out these points, which follow real messages:

- `SignatureValue` is a detached CMS SignedData over the transformed `SignedInfo`, with the signed attributes
  contentType, signingTime, messageDigest and signingCertificateV2.
- A namespace declaration that is already in scope is not repeated.
- Digest octets are in the order in which OpenSSL emits them.

## 4. Checking your work

```
eais conformance .                             # the kit against its own expected outcomes
eais conformance . --grade --html report.html  # your answers, clause by clause
eais verify answers/enveloped.xml --explain    # why a digest does not match
```
"""


def readme(manifest: Mapping[str, Any]) -> str:
    messages = (
        f"| `{name}` | {case['clause']} | {case['verdict']} | {case['why']} |"
        for name, case in manifest["cases"].items()
        if "verdict" in case
    )
    tasks = (
        f"| `{name}` | `{task['document']}` | `{task['certificate']}` | {task['why']} |"
        for name, task in manifest["tasks"].items()
    )
    return _TEXT.format(at=manifest["at"], messages="\n".join(messages), tasks="\n".join(tasks))
