"""The results that come with bands and tests, each as one class."""
