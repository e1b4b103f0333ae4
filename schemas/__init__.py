"""The pandera models of every table: the inputs, the frames between stages, and the ledger."""
