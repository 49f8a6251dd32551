"""Tests of change in the topics, on words that were assigned without regard to their dates."""
