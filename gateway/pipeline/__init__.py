"""From a submitted file to a delivered message. `service.Pipeline` is the way in."""
