"""The public functions and classes, kept thin."""
