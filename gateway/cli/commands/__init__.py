"""One module to a command, named as the command is. Each has a Typer `app`, and loads only when called."""
