"""What the three solvers share: the cooling loop, capacity prices, the trace and the time budget."""
