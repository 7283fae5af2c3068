"""The scenario: its keys and their defaults, its file, and the inputs that it holds in memory."""
