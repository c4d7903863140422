"""The subcommands of `railexpress ledger`. Each module lists its own in `COMMANDS`."""
