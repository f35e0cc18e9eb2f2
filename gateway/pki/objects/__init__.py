"""Certificates, CRLs, OCSP responses and names, as they are read."""
