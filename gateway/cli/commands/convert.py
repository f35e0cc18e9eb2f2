"""eais convert"""

from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.app import new_app
from gateway.cli.schema_options import Output, Schemas, emit
from gateway.documents.catalogue import Catalogue
from gateway.documents.files import read_file
from gateway.documents.mapping import json_to_xml, looks_like_json, xml_to_json

app = new_app()


@app.command()
def convert(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="An XML document, or its JSON.")],
    schemas: Schemas = None,
    output: Output = None,
) -> None:
    """Turn JSON into schema-valid XML, or a valid XML document into JSON."""
    data = read_file(file)
    conversion = json_to_xml if looks_like_json(data) else xml_to_json
    emit(conversion(data, Catalogue(schemas or ())), output)
