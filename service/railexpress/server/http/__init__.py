"""The HTTP listener: the table's methods by the Connect protocol, and their OpenAPI document."""
