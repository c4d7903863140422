"""The exact algorithm, and the export of its model."""
