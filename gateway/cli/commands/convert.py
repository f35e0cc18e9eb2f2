"""`eais convert`"""

from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.app import new_app
from gateway.cli.options.defaults import Defaults, catalogue_of, named_settings
from gateway.cli.options.schemas import Schemas
from gateway.cli.streams import Output, read_input, write_output
from gateway.schema.json.mapping import json_to_xml, looks_like_json, xml_to_json

app = new_app()


@app.command()
def convert(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="An XML document, or its JSON.")],
    schemas: Schemas = None,
    output: Output = None,
    config: Defaults = None,
) -> None:
    """Turn JSON into schema-valid XML, or a valid XML document into JSON."""
    data = read_input(file)
    conversion = json_to_xml if looks_like_json(data) else xml_to_json
    write_output(output, conversion(data, catalogue_of(schemas, named_settings(config, instead=schemas))))
