"""Documents and checks as people read them, for the command line and the console. See docs/viewing.md."""
