"""What the notebooks and the Makefile share: data, exhibits and the ledger.

This serves the checkout's own notebooks and is not part of the public API.
"""
