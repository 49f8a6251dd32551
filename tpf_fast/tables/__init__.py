"""Tidy tables for other programs, and tables for a paper."""
