"""The real tours of a solution: to the doors by districts, and to the depots by sectors."""
