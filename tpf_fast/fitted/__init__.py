"""A fitted model with its names: how it is made from a corpus, stored, and carried on to other documents."""
