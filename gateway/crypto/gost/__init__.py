"""GOST R 34.10 and 34.11, through libgcrypt or OpenSSL's GOST engine. No arithmetic here is ours."""
