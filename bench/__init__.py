"""Benchmarks. Run them from the top of the clone, as in: python -m bench.senate"""
