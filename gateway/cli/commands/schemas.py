"""`eais schemas`"""

import json
from typing import Annotated

import typer

from gateway.cli.app import new_app
from gateway.cli.exits import one_line, warn
from gateway.cli.language import json_text, shown
from gateway.cli.options.defaults import Defaults, catalogue_of, named_settings
from gateway.cli.options.schemas import Schemas
from gateway.cli.streams import Output, write_output
from gateway.errors import UsageError
from gateway.locale import say
from gateway.schema.catalogue import Catalogue, UnknownTypeError
from gateway.schema.document_type import DocumentType
from gateway.schema.json.mapping import xml_to_json

app = new_app(
    say("List the installed document types, or make an example or a JSON Schema of one."),
    no_args_is_help=True,
)
TypeName = Annotated[
    str, typer.Argument(metavar="TYPE", help=say("Such as ESADout_CU or ESADout_CU:5.23.0."))
]


@app.command("list")
def list_types(
    schemas: Schemas = None,
    as_json: Annotated[bool, typer.Option("--json", help=say("Print one JSON object per type."))] = False,
    config: Defaults = None,
) -> None:
    """Show each document type with its version and title."""
    catalogue = catalogue_of(schemas, named_settings(config, instead=schemas))
    types = catalogue.types()
    width = max((len(kind.name) for kind in types), default=0)
    for kind in types:
        if as_json:
            print(json_text({key: getattr(kind, key) for key in ("name", "version", "namespace", "title")}))
        else:
            print(one_line(f"{kind.name:{width}}  {kind.version or '-':8}  {shown(kind.title)}".rstrip()))
    for note in catalogue.unreadable:
        warn(say("skipped {note}", note=note))


@app.command("example")
def make_example(
    name: TypeName,
    schemas: Schemas = None,
    as_json: Annotated[bool, typer.Option("--json", help=say("Write JSON instead of XML."))] = False,
    full: Annotated[bool, typer.Option("--full", help=say("Include the optional fields."))] = False,
    output: Output = None,
    config: Defaults = None,
) -> None:
    """Write a valid starting document with placeholder values."""
    from gateway.schema.json.example import example

    catalogue = catalogue_of(schemas, named_settings(config, instead=schemas))
    document = example(_named(name, catalogue), catalogue, full=full)
    write_output(output, xml_to_json(document, catalogue) if as_json else document)


@app.command("json-schema")
def write_json_schema(
    name: TypeName, schemas: Schemas = None, output: Output = None, config: Defaults = None
) -> None:
    """Write the JSON Schema of a type's JSON form."""
    from gateway.schema.json.json_schema import json_schema

    catalogue = catalogue_of(schemas, named_settings(config, instead=schemas))
    schema = json_schema(_named(name, catalogue), catalogue)
    write_output(output, json.dumps(schema, ensure_ascii=False, indent=2).encode() + b"\n")


def _named(name: str, catalogue: Catalogue) -> DocumentType:
    try:
        return catalogue.named(name)
    except UnknownTypeError as error:
        raise UsageError(str(error)) from error
