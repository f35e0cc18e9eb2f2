"""Albums of XSDs, and validation against them."""
