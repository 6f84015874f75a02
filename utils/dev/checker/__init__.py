"""The stages of utils/check."""
