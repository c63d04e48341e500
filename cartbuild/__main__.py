"""`python -m cartbuild`, which is the same as the `cartbuild` command."""

from cartbuild.cli.main import run

run()
