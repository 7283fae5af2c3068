"""The real tours of a design: to the doors by districts, and to the depots by sectors."""
