"""Invoices, credit notes and debit notes: what is due, its register, and its XML and PDF."""
