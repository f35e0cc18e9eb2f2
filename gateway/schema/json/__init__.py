"""The JSON form of documents, and example documents."""
