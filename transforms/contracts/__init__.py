"""From contract rows to spans: which terms are in force, and on which days."""
