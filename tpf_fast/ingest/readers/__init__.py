"""From the files that researchers have to the counts and the other arguments of `Corpus`. Start at `flow.py`."""
