"""The command line. Commands import what is heavy inside their functions, so that `--help` is quick."""
