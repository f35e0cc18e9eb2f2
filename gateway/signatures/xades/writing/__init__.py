"""Making XAdES signatures, and adding to them."""
