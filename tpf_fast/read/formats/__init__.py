"""From a file to a `Table`, a module for each format. `registry.py` lists them."""
