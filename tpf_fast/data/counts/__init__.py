"""The document-term matrix: checked, left in its file, or cut into shards."""
