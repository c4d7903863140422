"""The compiled kernel: arrays in, arrays out, with the GIL released. Private to `railexpress.solvers`."""
