"""Odd and damaged files and messages."""
