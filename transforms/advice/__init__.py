"""Finds the cheapest contract terms that the decisions would have allowed, in hindsight.

Every cost comes from the settlement's own pricing. The package uses three words:

- A *step* is one account's month, or the part of it that has one MRK.
- A *turn* is a step's position among its account's steps, from 0.
- An *option* is a step together with terms to try in it: a rate, an RK and an RK type.
"""
