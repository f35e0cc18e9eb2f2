"""Running a folder of documents against their expected outcomes."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from gateway.conformance import expecting
from gateway.conformance.environment import Environment, Options, files_under, is_document
from gateway.conformance.manifest import MANIFEST, Expectation, Manifest, file_in, read_manifest
from gateway.conformance.observing import Observed
from gateway.conformance.results import Result, Run, failed, passed
from gateway.conformance.second_opinion import compare_opinions
from gateway.documents.files import read_file
from gateway.documents.text import read_json
from gateway.errors import InputError, UsageError
from gateway.locale import say
from gateway.report import Check
from gateway.schema.problems import Problem
from gateway.schema.validation import second_opinion
from transforms import eais_transform

_FOLDERS = ("valid", "invalid")


def run(source: Path, options: Options) -> Run:
    """`source` is a folder or a manifest. Raises a GatewayError if there is nothing that could be run."""
    if not source.exists():
        raise UsageError(say("{source} does not exist", source=source))
    folder, manifest = (source, source / MANIFEST) if source.is_dir() else (source.parent, source)
    environment = Environment(folder, read_manifest(manifest) if manifest.exists() else Manifest(), options)
    _ = environment.verifier, environment.validator  # a fault in the settings is not any document's
    named = _named(environment)
    others = [path for path in files_under(folder) if path not in named and path != manifest]
    sorted_in = [path for path in others if _expected_by_place(path, folder) and is_document(path)]
    results = [_case(name, expected, environment) for name, expected in environment.manifest.cases.items()]
    results += (
        Result.of(str(path.relative_to(folder)), None, _folder_checks(path, environment))
        for path in sorted_in
    )
    if not results:
        raise UsageError(
            say(
                "nothing to run in {folder}: list its files in {manifest}, or put them in valid/ and "
                "invalid/",
                folder=folder,
                manifest=MANIFEST,
            )
        )
    left = sorted(set(others) - set(sorted_in))
    idle = [path for path in left if path.suffix.lower() == ".xml" or _expected_by_place(path, folder)]
    names = expecting.listed(path.relative_to(folder) for path in idle)
    return Run(str(source), False, tuple(results), (say("not run: {names}", names=names),) if idle else ())


def _named(environment: Environment) -> set[Path]:
    manifest = environment.manifest
    names = [*manifest.cases, *manifest.tasks, *(task.document for task in manifest.tasks.values())]
    names += (name for each in manifest.cases.values() for name in (each.content, each.transform) if name)
    return {file_in(environment.folder, name) for name in names}


def _expected_by_place(path: Path, folder: Path) -> str | None:
    first, *rest = path.relative_to(folder).parts
    return first.lower() if rest and first.lower() in _FOLDERS else None


def _case(name: str, expected: Expectation, environment: Environment) -> Result:
    why = ": ".join(filter(None, (expected.clause, expected.why)))
    return Result.of(name, why or None, _checks(name, expected, environment))


def _checks(name: str, expected: Expectation, environment: Environment) -> Iterator[Check]:
    content = file_in(environment.folder, expected.content) if expected.content else None
    seen = Observed(read_file(file_in(environment.folder, name)), environment, content)
    if expected.unreadable:  # the manifest lets nothing else be expected beside it
        refusal = _refusal(seen)
        yield passed("unreadable", refusal) if refusal else failed("unreadable", say("the file can be read"))
    if expected.about_schema:
        yield from expecting.schema_checks(expected, seen)
    if expected.about_signatures:
        yield from expecting.signature_checks(expected, seen.report)
    if expected.transform:
        octets = read_file(file_in(seen.environment.folder, expected.transform))
        yield expecting.octets_check("transform", octets, eais_transform(seen.root))
    if expected.about_schema or expected.about_signatures:
        # A forged signature may well contradict its document, and that is no news to whoever forged it.
        if expected.about_schema or expected.verdict != "invalid":
            yield from _warnings(seen)
        yield from _opinions(seen)


def _refusal(seen: Observed) -> str | None:
    """Why the content cannot be read. A missing file or a broken schema never gets here."""
    try:
        _ = seen.report if seen.is_cms else read_json(seen.data) if seen.is_json else seen.root
    except InputError as error:
        return str(error)
    return None


def _folder_checks(path: Path, environment: Environment) -> Iterator[Check]:
    wanted, seen = str(_expected_by_place(path, environment.folder)), Observed(read_file(path), environment)
    if wanted == "invalid" and (refusal := _refusal(seen)):
        yield passed("folder", say("invalid, as expected: {refusal}", refusal=refusal))
    else:
        yield from expecting.folder_checks(wanted, seen)
        yield from _warnings(seen)
        yield from _opinions(seen)


def _warnings(seen: Observed) -> Iterator[Check]:
    with suppress(InputError):  # a broken schema is not the concern of a case about signatures
        for each in () if seen.is_cms else seen.validation.warnings:
            name = each.rule or (f"box {each.box}" if each.box else "rules")
            yield Check.warning(name, each.reason, Problem.__str__(each))


def _opinions(seen: Observed) -> Iterator[Check]:
    if seen.environment.options.second_opinion and not seen.is_cms and seen.validation.documents:
        for check in compare_opinions(seen.validation, second_opinion(seen.root, seen.environment.catalogue)):
            if check.is_problem or not seen.lacks_schema:  # without a schema, agreement means nothing
                yield check
