"""Plain records and checks: arrays, the inputs of a call, edges and rulers.

It imports no other folder.
"""
