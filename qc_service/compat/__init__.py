"""Released names that the product no longer uses. Nothing here is needed to understand or change the product.

Each still works at its old import path, with a DeprecationWarning. `names` lists them, `finder` serves them, and the
other modules hold the smallest equivalents of those that have no direct successor.
"""
