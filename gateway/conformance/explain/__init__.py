"""Why a digest or a signature value does not match. Nothing here has a say in a verdict."""
