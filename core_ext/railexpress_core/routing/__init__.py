"""Finds and keeps routes."""
