"""Readers of single cells, which refuse what is ambiguous."""
