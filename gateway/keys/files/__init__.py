"""Key files: PKCS#8 and PKCS#12, with the ways in which a password protects them."""
