"""The public surface, one promise to a line. `python -m tests.support.surface` prints it."""

import importlib
import inspect
import pkgutil
import typing
from dataclasses import fields, is_dataclass
from enum import Enum

import typer
from pydantic import BaseModel

import gateway
import transforms
from gateway import authority, net, reasons, report
from gateway.cli.app import app
from gateway.pipeline.service import Pipeline
from gateway.pipeline.summary import Summary
from gateway.settings.model import Settings
from gateway.web.app import create_app

NAMES = {
    gateway: gateway.__all__,
    transforms: transforms.__all__,
    authority: ["Answer", "Authority", "HttpAuthority", "Identity", "Outcome", "Query", "load_authority"],
    net: ["Tls"],
}
RESULTS = (
    gateway.Check,
    gateway.Covered,
    gateway.Prepared,
    gateway.Report,
    gateway.SignatureReport,
    gateway.TimestampReport,
    report.CertificateSummary,
    report.PowerOfAttorney,
    Summary,
)
"""Read by users, and never made by them."""


def arguments(name, function, only=None):
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    for position, each in enumerate(parameters, 1):
        if only is None or each.name in only:
            place = f", at {position}" if each.kind is each.POSITIONAL_OR_KEYWORD else ""
            yield f"python {name}({each.name}{place}{'' if each.default is each.empty else ', optional'})"


def members(name, kind):
    if issubclass(kind, Exception):
        yield f"python {name} is a {kind.__base__.__name__}"
    elif issubclass(kind, Enum):
        yield from (f"python {name}.{each.name} = {each.value}" for each in kind)
    elif kind not in RESULTS:
        if not getattr(kind, "_is_protocol", False):
            yield from arguments(name, kind)
        for method, function in vars(kind).items():
            if inspect.isfunction(function) and not method.startswith("_"):
                yield from arguments(f"{name}.{method}", function)


def library():
    for module, names in NAMES.items():
        for name in names:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            yield f"python {path}"
            if inspect.isclass(value):
                yield from members(path, value)
            elif inspect.isfunction(value):
                yield from arguments(path, value)
    yield from arguments("Pipeline", Pipeline, only={"settings"})
    yield from arguments("Pipeline.submit", Pipeline.submit, only={"paths", "container", "workers", "wait"})
    for kind in RESULTS:
        assert is_dataclass(kind)
        names = [each.name for each in fields(kind) if not each.metadata.get("private")]
        names += [name for name, value in vars(kind).items() if isinstance(value, property)]
        yield from (f"result {kind.__name__}.{name}" for name in names if not name.startswith("_"))


def commands(command=None, path="eais"):
    command = command or typer.main.get_command(app)
    yield path, command
    for name in command.list_commands(None) if hasattr(command, "list_commands") else ():
        yield from commands(command.get_command(None, name), f"{path} {name}")


def flags():
    for path, command in commands():
        yield f"command {path}"
        names = (name for each in command.params for name in (*each.opts, *each.secondary_opts))
        yield from (f"command {path} {name}" for name in names if name.startswith("-"))


def routes():
    for path, methods in create_app(None).openapi()["paths"].items():
        for method, operation in methods.items():
            yield f"route {method.upper()} {path}"
            for each in operation.get("parameters", ()):
                yield f"route {method.upper()} {path} {each['in']} {each['name']}"


def sections(annotation):
    if inspect.isclass(annotation) and not typing.get_args(annotation) and issubclass(annotation, BaseModel):
        yield annotation
    for each in typing.get_args(annotation):
        yield from sections(each)


def settings(model, prefix=""):
    for name, field in model.model_fields.items():
        key = prefix + (field.alias or name)
        yield f"setting {key}"
        for section in sections(field.annotation):
            yield from settings(section, f"{key}.")


def reason_codes():
    for module in pkgutil.iter_modules(reasons.__path__):
        for kind in vars(importlib.import_module(f"gateway.reasons.{module.name}")).values():
            if inspect.isclass(kind) and issubclass(kind, Enum):
                yield from (f"reason {code}" for code in kind)


def surface():
    return {*library(), *flags(), *routes(), *settings(Settings), *reason_codes()}


if __name__ == "__main__":
    print(*sorted(surface()), sep="\n")
