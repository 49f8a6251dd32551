"""From dates and labels to the model's time axis."""
