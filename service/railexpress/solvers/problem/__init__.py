"""From shipments to the items that solvers route, and from their routes back to a plan."""
