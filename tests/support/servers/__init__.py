"""Servers, databases and credentials for tests."""
