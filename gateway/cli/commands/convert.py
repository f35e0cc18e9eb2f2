"""`eais convert`"""

from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.app import new_app
from gateway.cli.exits import warn
from gateway.cli.options.defaults import Defaults, catalogue_of, named_settings
from gateway.cli.options.schemas import Schemas
from gateway.cli.streams import Output, read_input, write_output
from gateway.customs.bare_document import bare_document
from gateway.locale import say
from gateway.schema.json.mapping import is_wrapped, json_to_xml, looks_like_json, read_tree, tree_to_json

app = new_app()


@app.command()
def convert(
    file: Annotated[Path, typer.Argument(metavar="FILE", help=say("An XML document or message, or JSON."))],
    schemas: Schemas = None,
    output: Output = None,
    config: Defaults = None,
) -> None:
    """Turn JSON into schema-valid XML, or a valid XML document into JSON."""
    data = read_input(file)
    catalogue = catalogue_of(schemas, named_settings(config, instead=schemas))
    if looks_like_json(data):
        write_output(output, json_to_xml(data, catalogue))
        return
    root = read_tree(data)
    wrapped = is_wrapped(root)
    write_output(output, tree_to_json(bare_document(root) if wrapped else root, catalogue))
    if wrapped:
        note = say("the document was taken out of its message and was not verified; eais verify does that")
        warn(note)
