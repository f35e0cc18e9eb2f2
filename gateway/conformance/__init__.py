"""Checking documents and other implementations against the rules, and explaining where they differ."""
