"""`python -m symmpc_ros` is the `symmpc` command."""

from symmpc_ros.cli.main import main

main(prog_name="symmpc")
