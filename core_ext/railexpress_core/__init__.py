"""The compiled kernel: arrays in, arrays out, with the GIL released. It is private to railexpress."""
