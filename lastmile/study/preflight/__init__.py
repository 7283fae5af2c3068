"""What comes before a study: a first scenario, the dry run, and the estimate of its time."""
