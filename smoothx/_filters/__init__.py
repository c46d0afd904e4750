"""A folder for each family of filters, with its definitions, weights, seams and kernels.

``catalogue`` lists the definitions. Nothing above this folder tests a filter's name or type.
"""
