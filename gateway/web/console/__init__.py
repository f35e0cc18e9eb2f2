"""The pages that operators use. docs/console.md describes them."""
