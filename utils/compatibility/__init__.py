"""Checks the releases against the checkout; see utils/check-compatibility."""
