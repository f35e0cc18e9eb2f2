"""Who works on a message and when: leases, retries, and what a message waits for."""
