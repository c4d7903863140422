"""A network: a schedule with its price list, built from a spec."""
