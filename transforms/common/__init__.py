"""What every rule is written with: money, months, findings and look-ups."""
