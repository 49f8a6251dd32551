"""Which files a path stands for."""
