"""What customs' messages mean. Nothing here uses a key, the journal or the network."""
