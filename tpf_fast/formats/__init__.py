"""Our own files: corpora and models."""
