"""The cheapest lawful terms in hindsight, priced by the same charges as a settlement."""
