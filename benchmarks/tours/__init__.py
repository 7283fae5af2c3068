"""The tour search beside PyVRP."""
