"""This package holds the model and its fit. Start reading at `fit.py`."""
