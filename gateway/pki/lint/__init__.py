"""Checking certificates and CRLs against the profile of STB 34.101.19."""
