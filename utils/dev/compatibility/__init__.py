"""Checks the releases against the checkout; see utils/dev/check-compatibility."""
