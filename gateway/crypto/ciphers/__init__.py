"""Block ciphers, MACs and key derivation, as far as opening a key file needs them."""
