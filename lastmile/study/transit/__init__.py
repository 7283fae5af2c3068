"""The trunk by transit and shared rides: what it offers a solution, and the routing of its containers."""
