"""From solutions to plans that staff could run, one for each option."""
