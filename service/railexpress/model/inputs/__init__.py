"""What users state: a network, shipments, a plan and options. Nothing here is validated yet."""
