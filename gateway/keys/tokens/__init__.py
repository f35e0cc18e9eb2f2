"""Keys in PKCS#11 tokens. Only `uri` can be imported without the pkcs11 extra."""
