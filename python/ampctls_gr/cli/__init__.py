"""The `ampctls` command, one file a subcommand."""
