"""Keeping a gateway running: checking it, reloading its configuration, and restoring its journal."""
