"""Corpora: what is read, checked and cut into shards before a fit."""
