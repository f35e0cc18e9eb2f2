"""XML in, octets out."""
