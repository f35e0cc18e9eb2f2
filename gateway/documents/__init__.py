"""Reading, validating and wrapping XML documents."""
