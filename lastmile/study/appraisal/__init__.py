"""What the plans say: the verdict, and what would change it."""
