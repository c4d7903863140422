"""Only other kernel modules use this one."""
