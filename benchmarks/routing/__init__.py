"""Routing beside column generation, and without parts of its method."""
