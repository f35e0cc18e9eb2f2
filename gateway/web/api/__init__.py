"""The routes that programs call. docs/api.md describes them."""
