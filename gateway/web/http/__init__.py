"""What HTTP itself needs, whatever the route: connections, bodies, languages and rates."""
