"""The jobs that make a C source from a finished cart: its header, or its embedded image.

Each job's project file is the cart. The writers are imported only when a source is out of date.
"""

import os
import re
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING

from cartbuild.core.files import name_to_text, relative_to
from cartbuild.core.link.c_source import GENERATED_MARK, is_identifier, macro_name
from cartbuild.core.plan import Job, Linked, Plan
from cartbuild.core.report.diagnostics import failure, quote
from cartbuild.core.state.receipt import state_of
from cartbuild.core.state.signatures import sign

if TYPE_CHECKING:
    from cartbuild.core.read.tree import SourceTree
    from cartbuild.core.state.workspace import Workspace

_ALIGNMENTS = [2**power for power in range(25)]
_ASSEMBLY_SUFFIXES = (".s", ".sx", ".spp", ".asm")  # those that GCC or SCons assembles
# Returns a source's text. It is given a file that holds the cart, and the cart's SHA-256.
_Render = Callable[[str, str], Iterable[bytes]]


def header_job(image: str, header: str, prefix: str | None) -> Job:
    """Return the job that writes a C header of a cart's offsets, sizes and CRCs.

    The prefix defaults to the header's name, so that one file can include two carts' headers.
    """
    if prefix is None:
        prefix = macro_name(name_to_text(os.path.splitext(os.path.basename(header))[0]))
        if not is_identifier(prefix):
            prefix = f"CART_{prefix}"
    if not is_identifier(prefix):
        raise failure("prefix", f"{quote(prefix)} is not a C identifier; use A-Z, 0-9 and _")

    def render(cart: str, sha256: str) -> Iterable[bytes]:
        from cartbuild.xhgc.c_sources.header import header_text

        return [header_text(cart, prefix)]

    return _source_job("header", image, header, render, {"prefix": prefix})


def embed_job(
    image: str,
    output: str,
    symbol: str = "cart_image",
    section: str | None = None,
    align: int = 4096,
) -> Job:
    """Return the job that writes a source which puts a cart into a program.

    An assembly file includes the image by its path. Any other file is C, and holds the bytes.
    """
    if not is_identifier(symbol):
        raise failure("symbol", f"{quote(symbol)} is not a C identifier; use A-Z, 0-9 and _")
    if section is not None and not re.fullmatch(r"(?a)[\w.$]+|__\w+,__\w+", str(section)):
        raise failure("section", f'{quote(section)} is not a section name; write one like ".cart"')
    if type(align) is not int or align not in _ALIGNMENTS:
        raise failure("align", f"must be a power of two up to 16 MiB, not {quote(align)}")
    is_assembly = output.lower().endswith(_ASSEMBLY_SUFFIXES)
    options: dict[str, object] = {"symbol": symbol, "section": section, "align": align}
    if is_assembly:
        options["the cart's path"] = image

    def render(cart: str, sha256: str) -> Iterable[bytes]:
        from cartbuild.xhgc.c_sources.embed import Placement, assembly_source, c_source
        from cartbuild.xhgc.format.reader import read_header

        read_header(cart)  # which refuses a file that is not a cart
        placement = Placement(symbol, section, align)
        if is_assembly:
            return assembly_source(image, os.path.getsize(cart), sha256, placement)
        return c_source(cart, placement)

    return _source_job("embed", image, output, render, options)


def _source_job(
    kind: str, image: str, output: str, render: _Render, options: Mapping[str, object]
) -> Job:
    """Return a job whose only input is a cart, and whose only output is what `render` returns."""

    def plan(tree: "SourceTree", job: Job) -> Plan:
        # Its build may not have renamed it yet, so `job.project` need not be `image`.
        cart = tree.use(os.path.basename(image), job.project)

        def link(workspace: "Workspace") -> Linked:
            chunks = render(cart.path, workspace.blob(cart).sha256)
            written = workspace.write_with(output, lambda out: out.writelines(chunks))
            workspace.confirm(cart)
            return Linked({"size": written.size})

        return Plan([cart], link, (kind, options))

    return Job(
        target=kind,
        project=image,
        root=os.path.dirname(image),
        output=output,
        files={output: GENERATED_MARK.encode()},
        plan=plan,
        state=_existing_state(kind, image, output) or state_of(output),
        options=options,
    )


def with_state_beside_cart(job: Job) -> Job:
    """Keep a new source's state in the cart's folder, to keep the source's folder clean."""
    if os.path.isdir(job.state):
        return job
    return job._replace(state=_state_beside_cart(job.target, job.project, job.output))


def _existing_state(kind: str, image: str, output: str) -> str | None:
    """Find the state that either `scons` or a command has left, so that they share their work."""
    for state in (state_of(output), _state_beside_cart(kind, image, output)):
        if os.path.isdir(state):
            return state
    return None


def _state_beside_cart(kind: str, image: str, output: str) -> str:
    place = sign(relative_to(output, state_of(image)))[:8]
    return f"{state_of(image)}.{kind}-{place}"
