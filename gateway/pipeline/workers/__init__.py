"""Who runs the steps: rounds of work, local processes and a cluster."""
