"""A signing gateway for customs e-documents."""
