"""Stand-ins for trying things out: a CA, OCSP, time stamps, an authority. None is for real use."""
