"""This package owns the terms of a model that ignores time, which are gamma variables."""
