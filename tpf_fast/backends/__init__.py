"""The kernel protocol and its implementations."""
