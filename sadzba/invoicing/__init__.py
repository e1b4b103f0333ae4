"""Issues invoices, credit notes and debit notes from the ledger, as PDF and UBL files.

`issuing` runs the steps: `due` finds the invoices that need a document, `drafting` makes each
`Document`, and `output` writes its files.
"""
