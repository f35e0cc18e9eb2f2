"""Signers: key files, containers, tokens and external commands."""
