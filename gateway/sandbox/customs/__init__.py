"""A stand-in for the customs system, which plays the declaring procedure from opening to release.

It has its own list of message types and its own reading of a message, so that it checks the gateway's.
"""

from gateway.sandbox.customs.service import SandboxCustoms, mount_customs

__all__ = ["SandboxCustoms", "mount_customs"]
