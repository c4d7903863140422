"""What every layer may use: arrays, names, faults, limits, the clock, threads and facts about the host."""
