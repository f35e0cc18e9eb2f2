"""A test kit for another implementation of the rules."""
