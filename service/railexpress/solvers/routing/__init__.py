"""Route search: a RAPTOR scan, then a k-best search through its labels."""
