"""The configuration: `model` holds the keys, and `loading` reads the TOML file."""
