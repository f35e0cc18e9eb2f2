"""Grading a folder of signed files, or the answers to a kit's tasks."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path, PurePosixPath

from gateway.conformance.environment import Environment, Options, files_under
from gateway.conformance.expecting import listed, octets_check
from gateway.conformance.explain.explaining import placed_signatures
from gateway.conformance.explain.value import usable_certificate
from gateway.conformance.grading.files import grade_document
from gateway.conformance.manifest import MANIFEST, Manifest, Task, file_in, read_manifest
from gateway.conformance.results import Result, Run, failed, passed
from gateway.documents.elements import child_elements
from gateway.documents.files import read_file
from gateway.documents.reader import Element, read_xml
from gateway.errors import UsageError
from gateway.locale import say, say_as
from gateway.pki.loading import load_certificates
from gateway.report import Check
from gateway.signatures.eais.digests import Digester
from gateway.signatures.eais.examining import unpack
from gateway.signatures.eais.layout import Placed
from gateway.signatures.eais.parts import Parts
from transforms import eais_transform, select_part

ANSWERS = "answers"
_TASK = "task"


def grade(source: Path, options: Options) -> Run:
    """`source` is a file, a folder of files, or a kit. Raises a GatewayError if it has nothing to grade."""
    if not source.exists():
        raise UsageError(say("{source} does not exist", source=source))
    folder = source if source.is_dir() else source.parent
    manifest = read_manifest(source / MANIFEST) if (source / MANIFEST).exists() else Manifest()
    environment = Environment(
        folder, manifest.model_copy(update={"at": None}), options
    )  # answers are younger than a kit
    _ = environment.verifier  # a fault in the settings is not any document's
    results = list(_kit_results(environment))
    files = files_under(folder / ANSWERS if results else folder) if source.is_dir() else [source]
    done = {file_in(folder, result.file) for result in results}
    rest = [path for path in files if path not in done]
    signed = [path for path in rest if path.suffix.lower() == ".xml" or path == source]
    results += (
        Result.of(str(path.relative_to(folder)), None, _any_file(path, environment)) for path in signed
    )
    if not results:
        raise UsageError(say("nothing to grade: {source} has no *.xml file", source=source))
    left = listed(path.relative_to(folder) for path in sorted(set(rest) - {*signed, source / MANIFEST}))
    return Run(
        str(source),
        True,
        tuple(results),
        (say("not graded, as they are not *.xml: {left}", left=left),) if left else (),
    )


def _kit_results(environment: Environment) -> Iterator[Result]:
    manifest, folder = environment.manifest, environment.folder
    for name, task in manifest.tasks.items():
        yield Result.of(name, task.why, _answer(file_in(folder, name), task, environment))
    for case in manifest.cases.values() if manifest.tasks else ():
        if case.transform:
            name = f"{ANSWERS}/{PurePosixPath(case.transform).name}"
            yield Result.of(name, case.why, _vector(folder / case.transform, folder / name))


def _vector(expected: Path, answer: Path) -> Iterator[Check]:
    yield octets_check("transform", read_file(expected), read_file(answer))


def _any_file(path: Path, environment: Environment) -> Iterator[Check]:
    yield from grade_document(
        read_xml(read_file(path)), environment.verifier, environment.options.requirements
    )


def _answer(path: Path, task: Task, environment: Environment) -> Iterator[Check]:
    root = read_xml(read_file(path))
    requirements = environment.options.requirements
    if task.mcd_id:
        requirements = replace(requirements, power_of_attorney=True)
    yield from grade_document(root, environment.verifier, requirements)
    signatures = placed_signatures(unpack(root)[0])
    if len(signatures) != 1:
        yield failed(
            _TASK, say("the task asks for one signature, and the file has {count}", count=len(signatures))
        )
        return
    faults = [failed(_TASK, fault) for fault in _departures(signatures[0], task, environment.folder)]
    yield from faults or [
        passed(_TASK, say("the right document is signed, in the right way and with the right key"))
    ]


def _departures(placed: Placed, task: Task, folder: Path) -> Iterator[str]:
    parts = Parts.of(placed.signature)
    if usable_certificate(parts) not in load_certificates(folder / task.certificate):
        yield say("the signer must be {certificate}", certificate=task.certificate)
    if ((parts.mcd_id or "").lower(), parts.inn_principal) != (
        (task.mcd_id or "").lower(),
        task.inn_principal,
    ):
        yield say(
            "MCDId must be {mcd_id}, and INNPrincipal {inn_principal}",
            mcd_id=task.mcd_id or say_as("field", "absent"),
            inn_principal=task.inn_principal or say_as("field", "absent"),
        )
    document = read_xml(read_file(folder / task.document))
    wanted = select_part(document, task.xpath, task.namespaces) if task.xpath else document
    if (placed.document is None) != (task.packaging == "enveloping"):
        is_enveloping = task.packaging == "enveloping"
        yield (
            say("the signature must be enveloping")
            if is_enveloping
            else say("the signature must be enveloped")
        )
    elif _signed_octets(placed, parts) != [eais_transform(wanted)]:
        if task.xpath:
            yield say(
                "the signature must cover {xpath} of {document}, unchanged",
                xpath=task.xpath,
                document=task.document,
            )
        else:
            yield say("the signature must cover {document}, unchanged", document=task.document)


def _signed_octets(placed: Placed, parts: Parts) -> list[bytes]:
    target = Digester().content_target(placed, parts)
    if target is None:
        return []
    elements: list[Element] = child_elements(target.element) if placed.document is None else [target.element]
    return [eais_transform(element, without_signatures=True) for element in elements]
