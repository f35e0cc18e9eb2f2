"""The HTTP API and the operator's console. `server.serve` runs them."""
