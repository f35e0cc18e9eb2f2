"""Certificates, paths and revocation: the one trust decision for every format."""
