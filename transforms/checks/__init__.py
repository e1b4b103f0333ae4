"""What the decisions forbid in a contract. Each check yields findings."""
