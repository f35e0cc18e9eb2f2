"""XML Signature: references, transforms, keys and coverage. The package xades builds on it."""
