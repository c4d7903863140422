"""The mixed-integer model on HiGHS, which `auto` and `exact` share."""
