"""What all the rules share: money, months, findings, input tables and look-ups in bands."""
