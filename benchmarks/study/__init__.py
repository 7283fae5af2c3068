"""Whole studies: their quality, speed and scale, and where transit pays."""
