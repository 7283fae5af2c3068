"""Siting beside other solvers, and without parts of its method."""
