"""From priced spans to the ledger's tables, and the differences between two bills."""
