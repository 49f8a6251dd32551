"""What a table means: its columns, its cells, its second tables, and the documents in it."""
