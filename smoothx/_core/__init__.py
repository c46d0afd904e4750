"""Plain records and checks: filters, plans, edges, and what counts as an array.

It imports no other folder.
"""
