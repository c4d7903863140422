"""What-if studies: scenarios of one case, solved side by side and compared, and differences between plans."""
