"""The search for a solution: which depots open, what feeds them, and the tours that follow."""
