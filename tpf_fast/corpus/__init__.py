"""`Corpus`, and the ways to get one."""
