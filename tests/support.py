"""Projects on disk, and the real commands that build them."""

import contextlib
import io
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import sysconfig
import time
import zipfile
from pathlib import Path
from typing import NamedTuple

import pytest
from PIL import Image

from cartbuild.cli.main import main
from cartbuild.cli.output import status_of
from tests.device import Cart

REPOSITORY = Path(__file__).parent.parent
TOOLS = Path(sysconfig.get_path("scripts"))
PREAMBLE = """\
import cartbuild
DefaultEnvironment(tools=[])
env = Environment(tools=[cartbuild.generate])
"""
CART = 'cart = env.Cartridge("build/cart.bin", "pack.json")\n'
EXE = ".exe" if os.name == "nt" else ""
LUAC = ["--lua-compiler", f"luac{EXE}"]  # what Project.write_compiler makes
# State that may be absent after a good build: a command that answers from its snapshot does not
# make lost hashes again, and there is a snapshot only where every stamp can be trusted.
_CACHES = ("snapshot", "fingerprints")
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX files and signals")


def needs(*programs):
    missing = [program for program in programs if not shutil.which(program)]
    return pytest.mark.skipif(bool(missing), reason=f"needs {missing}")


def slashed(text):
    """Messages name files with the system's separator. This makes it / and leaves escapes alone."""
    return re.sub(r"(?<=[\w.:])\\(?!u[0-9a-f]{4})", "/", text) if os.name == "nt" else text


class Result(NamedTuple):
    """`out` is as it was printed, since programs read it. `err` is `slashed`."""

    status: int
    out: str
    err: str

    @property
    def said(self):
        return self.out + self.err

    @property
    def json(self):
        return json.loads(self.out)

    @property
    def rebuilt(self):
        """The name on each progress line."""
        verbs = r"Converting|Compiling(?: \w+ from)?|Compressing|Making the icon from|Embedding"
        verbs += r"|Trimming|Drawing size \d+ of|Writing|Linking"
        return sorted(re.findall(rf"^(?:{verbs}) (.*?)$", slashed(self.out), re.MULTILINE))

    @property
    def warnings(self):
        return sorted(re.findall(r": warning: .* \[([a-z0-9-]+)\]$", self.err, re.MULTILINE))


def environment(extra=None):
    return {**os.environ, "PATH": f"{TOOLS}{os.pathsep}{os.environ['PATH']}", **(extra or {})}


def _located(command, env):
    """Windows would look for the program on our PATH, not on the one that it is given."""
    return [shutil.which(str(command[0]), path=env["PATH"]) or command[0], *command[1:]]


def run(command, folder, status=0, env=None, **options):
    """`status` is the one expected; True means any failure, and None anything."""
    env = environment(env)
    command = _located(command, env)
    done = subprocess.run(command, cwd=folder, env=env, capture_output=True, timeout=120, **options)
    streams = (done.stdout, done.stderr)
    texts = (stream.decode(errors="replace").replace(os.linesep, "\n") for stream in streams)
    return _checked(Result(done.returncode, *texts), status)


def run_here(*arguments, status=None):
    """Run the `cartbuild` command in this process, which is many times quicker than starting it."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            code = status_of(lambda: main([str(argument) for argument in arguments]))
        except SystemExit as usage_error:
            code = usage_error.code
    return _checked(Result(code, out.getvalue(), err.getvalue()), status)


def _checked(result, status):
    assert "Traceback" not in result.said, result.said
    assert result.status != 0 if status is True else status in (None, result.status), result.said
    return result._replace(err=slashed(result.err))


def interrupt(process, number=signal.SIGINT):
    """End a command that runs until Ctrl-C. Windows can send that only to a whole console."""
    if os.name == "nt":
        process.terminate()
        process.wait(30)
    else:
        process.send_signal(number)
        assert process.wait(30) == 0


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.01)
    return value


def png(colour=(10, 20, 30, 255), size=(4, 3)):
    stream = io.BytesIO()
    Image.new("RGBA", size, colour).save(stream, "PNG")
    return stream.getvalue()


def snapshot(folder, state=False):
    """Every file's content, by its relative name."""
    paths = (path for path in sorted(Path(folder).rglob("*")) if path.is_file())
    return {
        path.relative_to(folder).as_posix(): path.read_bytes()
        for path in paths
        if (state and path.name not in _CACHES) or ".cartbuild" not in path.parts
    }


def stamps(folder):
    """What tells whether a file has been written again."""
    found = {name: (Path(folder) / name).stat() for name in snapshot(folder)}
    return {name: (status.st_ino, status.st_mtime_ns) for name, status in found.items()}


def _windows_program(script):
    """The launcher that pip made for `cartbuild`, with another script in the archive at its end."""
    with zipfile.ZipFile(TOOLS / "cartbuild.exe") as archive:
        launcher = (TOOLS / "cartbuild.exe").read_bytes()[: archive.infolist()[0].header_offset]
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr(zipfile.ZipInfo("__main__.py"), script)
    return launcher + stream.getvalue()


class Folder:
    """`save` writes the JSON documents that a test has edited, before each command."""

    def __init__(self, root):
        self.root = root
        self.documents = {}
        root.mkdir(parents=True)

    def __truediv__(self, name):
        return self.root / name

    def write(self, name, content="x"):
        path = self.root / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def write_tool(self, name, body):
        """A real program, made of Python. Its file is `name + EXE`."""
        script = f"import os, sys\n{body}\n"
        content = _windows_program(script) if EXE else f"#!{sys.executable}\n{script}"
        path = self.write(name + EXE, content)
        path.chmod(0o755)
        return path

    def save(self):
        for name, document in self.documents.items():
            text = json.dumps(document, indent=2).encode()
            if not (self / name).exists() or (self / name).read_bytes() != text:
                self.write(name, text)

    def run(self, *command, **options):
        self.save()
        return run(command, self.root, **options)

    def start(self, *command, **options):
        self.save()
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, **options}
        env = environment()
        return subprocess.Popen(_located(command, env), cwd=self.root, env=env, **streams)

    def cartbuild(self, *arguments, status=0, **options):
        """Run the command in this folder. It gets its own process only if an option needs one."""
        if options:
            return self.run("cartbuild", *arguments, status=status, **options)
        self.save()
        home = os.getcwd()
        os.chdir(self.root)
        try:
            return run_here(*arguments, status=status)
        finally:
            os.chdir(home)

    def build(self, *arguments, **options):
        return self.cartbuild("build", *arguments, **options)

    def sconstruct(self, text):
        self.write("SConstruct", PREAMBLE + text)

    def scons(self, *arguments, **options):
        return self.run("scons", "-Q", *arguments, **options)

    def refuses(self, *words, arguments=(), output="build", **options):
        """The build fails, says these words, and leaves the last outputs alone."""
        before = snapshot(self / output)
        result = self.build(*arguments, status=1, **options)
        for word in words:
            assert word in result.err
        assert snapshot(self / output) == before
        return result


class Project(Folder):
    """A small XHGC project that builds with no warning."""

    def __init__(self, root):
        super().__init__(root)
        identity = {"title": "Test", "version": "1.0", "cart_id": "0x0123456789ABCDEF"}
        self.meta = {**identity, "entry": "app/main.lua"}
        self.icon = {"path": "icon.png", "format": "ARGB8888", "width": 200, "height": 200}
        self.lua = chunk("LUA", "script/**/*.lua", strip_prefix="script/", name_prefix="app/")
        self.res = chunk("RES", "res/**/*", strip_prefix="res/", name_prefix="res/")
        self.res["image_format"] = "BGRA8888"
        self.chunks = [{"type": "MANF", "name": "meta/manifest.bin"}, self.lua, self.res]
        self.pack = {"format": "XHGC_PACK", "pack_version": 1, "meta": self.meta}
        self.pack |= {"icon": self.icon, "chunks": self.chunks}
        self.pack["hash"] = {"per_chunk_crc32": True, "per_file_crc32": True}
        self.documents["pack.json"] = self.pack
        self.write("icon.png", png((200, 100, 50, 255), (8, 8)))
        self.write("script/main.lua", "answer = 42\n")
        self.write("res/a.png", png((1, 2, 3, 4)))
        self.write("res/b.png", png((5, 6, 7, 255), (2, 2)))
        self.write("res/data.txt", "data")
        self.sconstruct(CART)
        self.out = root / "build/cart.bin"

    @property
    def cart(self):
        return Cart(self.out.read_bytes())

    @property
    def lock(self):
        return json.loads((self / "build/pack.lock.json").read_bytes())

    def built(self, *arguments):
        self.build(*arguments)
        return self.cart

    def write_raw_pack(self, content):
        self.documents.pop("pack.json", None)
        self.write("pack.json", content)

    def write_compiler(self, name="luac", before="", after=""):
        """An outside compiler, which notes each script that it is given in NAME.log."""
        return self.write_tool(name, _COMPILER.format(before=before, after=after))


def chunk(kind, glob, **keys):
    return {"type": kind, "glob": glob, **keys}


_COMPILER = """
from lupa import lua54
flag, source, out = sys.argv[1:]
assert flag == "--compile"
print(source, file=open(os.path.splitext(sys.argv[0])[0] + ".log", "a"))
{before}
dump = b"function(s, n) local f, e = load(s, n); return f and string.dump(f, true), e end"
text, name = open(source, "rb").read(), b"@" + os.fsencode(source)
code, problem = lua54.LuaRuntime(encoding=None).eval(dump)(text, name)
if problem:
    sys.exit("luac: " + problem.decode())
{after}
open(out, "wb").write(code)
"""


def file_size_limit(size):
    """Options for `run`, under which a write fails as on a full disk."""
    import resource

    return {
        "preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size)),
        "env": {"PYTHONDONTWRITEBYTECODE": "1"},  # Python would keep a .pyc that was cut short
    }
