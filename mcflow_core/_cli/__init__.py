"""The ``mcflow`` command: one module per subcommand."""
