"""This package owns the paths over time: their layout, their prior, and their updates on each device."""
