"""Every limit on input. docs/security.md lists them with their reasons."""

from datetime import timedelta

KIB = 1024
MIB = 1024 * KIB

DOCUMENT_BYTES = 128 * MIB
DOCUMENT_DEPTH = 256  # libxml2's own bound, which it enforces while it parses
DOCUMENT_MARKUP = 8_000_000  # tags and attributes, counted as < and =; each takes over 100 bytes once parsed
NAME_CHARACTERS = 4096  # of an element's name with its namespace, where a report has to locate it
INTERNED_BYTES = 256 * MIB  # of documents that may leave new names behind in one thread

SIGNATURES = 2000  # in one document, nested ones and countersignatures included
SIGNATURE_NESTING = 16
INNER_FILES = 64  # signed contents that are themselves signed, at all depths of one file together
PIPE_KEPT_BYTES = 16 * MIB  # of detached content from a pipe, to look for a signature in it
DIGESTED_BYTES = 1024 * MIB  # summed over the signatures of one document
REFERENCES = 10_000  # in one XML signature, with its manifests; an archive has one for each file
REFERENCES_IN_ALL = 100_000  # of one file, where many signatures may share a manifest
REFERENCES_TO_ONE = 256  # of one signature to the same element, which each of them walks over again
VALIDATION_REFERENCES = 256  # to certificates or revocation data, in one CMS attribute
TRANSFORMS = 8  # in one reference
CERTIFICATES = 100  # carried by one signature
REVOCATION_ITEMS = 100  # CRLs and OCSP responses carried by one signature
TIMESTAMPS = 64  # on one signature
ASN1_DEPTH = 64
ASN1_MEMBERS = 1_000_000  # read from one value, at all depths together
RECORD_MEMBERS = 20_000  # the same, of an OCSP response, or of a CRL without its entries

CERTIFICATE_BYTES = 64 * KIB
ACCREDITED_CERTIFICATES = 50_000  # in the Ministry's list, which keeps the expired ones too
CRL_BYTES = 64 * MIB
REPLY_BYTES = 1 * MIB  # from an OCSP, time-stamp or power-of-attorney service
NETWORK_SECONDS = 15.0  # for one whole exchange
CLOCK_SKEW = timedelta(minutes=5)  # how far another party's clock may run ahead of ours

ARCHIVE_ENTRIES = 200_000
ARCHIVE_BYTES = 4096 * MIB  # after expansion; each entry is also bound by DOCUMENT_BYTES
ARCHIVE_RATIO = 500
ARCHIVE_NESTING = 3

SIGNATURE_FILES = 32  # beside one content, which each of them hashes anew
RECENT_MESSAGES = 50_000  # of one client, among which a late signature looks for its content
NAMESAKES = 20  # of those with the right name, whose content is then compared
LONE_SIGNATURES = 1000  # the latest, among which a late content looks for its signatures

KEY_FILE_BYTES = 1 * MIB
KDF_ROUNDS = 2_000_000  # GnuTLS writes a PFX with three derivations of 600,000

BELT_WRAPPED_BYTES = 4 * KIB  # unwrapping takes quadratic time, and a real key is under 500 octets
LINT_FINDINGS = 20  # listed for one rule; a CRL may repeat one mistake in each of its entries
WARNINGS_OF_A_RULE = 1000  # listed for one file; a declaration has up to 999 goods

PATH_LENGTH = 12  # certificates, the anchor included
TRUST_STEPS = 2000  # in one trust decision; a step is about one signature check
REVOCATION_ADDRESSES = 8  # of each kind, followed from one certificate
COMMAND_SECONDS = 60.0  # for an external signing command
COMMAND_OUTPUT_BYTES = 1 * MIB

BINARY_DOCUMENT_BYTES = 3 * MIB  # of the one file in a FreeBinaryDoc

POWER_BYTES = 16 * MIB  # an EMCHD_1 document; a notary's carries images of handwritten signatures
POWER_CHAIN = 10  # documents in a chain of sub-delegation, the first included

ATTRIBUTE_VALUES = 100_000  # summed over the signatures of one CMS
POLICY_BYTES = 16 * MIB  # a signature policy document

PDF_REVISIONS = 200
PDF_SIGNATURES = 64  # with its document time stamps; each is compared with every later revision
PDF_OBJECTS = 1_000_000  # in all revisions together
PDF_VALIDATION_ITEMS = 1000  # certificates, CRLs or OCSP responses in its DSS, of each kind
PDF_STEPS = 5_000_000  # values visited in comparing its revisions
FONT_BYTES = 32 * MIB

EXPLAINED_BYTES = 384 * MIB  # rewritten or hashed in the search for the causes of one file's mismatches
MANIFEST_BYTES = 16 * MIB  # of a conformance run

CONNECTIONS = 800  # leaves files for the journal within the usual 1,024 of a process
HEADER_SECONDS = 30.0  # also for the rest of a body that was refused unread
OPEN_REQUESTS = 64  # of one API client at a time
BODY_PAUSE_SECONDS = 30.0  # between two pieces of a request's body
BODY_SECONDS = 600.0  # for the whole of it
FORM_BYTES = 16 * KIB  # a console form without a file
CONSOLE_FILES = 50  # shown on one page, before they are sent
BATCH_DOCUMENTS = 5000  # in one request
BATCH_BYTES = 256 * MIB  # after archives are expanded
CHECKED_FILES = 200  # files or pairs on one page of the console
FAILED_LOGINS = 5  # for one name from one address; an address gets 4 times as many, and a name 20 times
FAILED_LOGIN_SECONDS = 900.0  # in which they are forgotten
SESSION = timedelta(hours=12)
