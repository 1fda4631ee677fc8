"""Timings and quality measurements. They are never part of the tests."""
