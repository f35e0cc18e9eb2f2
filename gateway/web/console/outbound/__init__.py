"""The pages that send: documents, replies, and signing at the workstation."""
