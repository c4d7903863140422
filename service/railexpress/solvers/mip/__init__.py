"""The mixed-integer model on HiGHS, which `auto` and `exact` share. The entries are in `stages`."""
