"""A ledger's trains, as published and as they now run, and the routing of one shipment on them."""
