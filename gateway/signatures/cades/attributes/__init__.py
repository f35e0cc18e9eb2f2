"""The attributes of a CAdES signer: reading, checking and writing them."""
