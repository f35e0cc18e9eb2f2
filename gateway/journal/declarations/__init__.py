"""Declarations in the journal. What their exchange means is decided in `gateway.customs`."""
