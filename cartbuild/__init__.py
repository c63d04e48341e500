"""An SCons tool that builds cartridge images: `Environment(tools=[cartbuild.generate])`."""

from typing import Any

from cartbuild.installation import __version__

__all__ = ["__version__", "exists", "generate"]


def generate(env: Any) -> None:
    """Add cartbuild's methods to an SCons construction environment."""
    from cartbuild.scons.methods import install

    install(env)


def exists(env: Any) -> bool:
    """Tell SCons that the tool can be used: it needs no outside program."""
    return True
