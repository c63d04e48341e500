from cartbuild.cli.main import run

run()
