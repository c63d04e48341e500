"""Follow Lua's scopes through a script's tokens, to find each use of a global.

Where a scope is hard to follow exactly, a local is taken to last longer than it does. That can
hide a global, but never makes a local look like one.
"""

from collections.abc import Sequence
from typing import NamedTuple

from cartbuild.xhgc.lua.tokens import KEYWORDS, is_name, is_string, string_value

_LONGEST_PATH = 8  # no check looks further
_Path = tuple[str, ...]
_CLOSERS = frozenset((b"end", b"until", b"}"))
_STRUCTURE = KEYWORDS | {b"{", b"}"}
_NOT_A_VARIABLE_AFTER = frozenset((b".", b":", b"goto"))


class Use(NamedTuple):
    """One place where a script names a global, or a local that is an alias of one."""

    path: _Path  # the global, then the fields that are named after it: ("ui", "label")
    start: int  # its first token
    end: int  # the token after it
    blocks: tuple[int, ...]  # the first token of each block around it
    condition_of: int | None  # the `if` that it helps to decide
    is_alias: bool = False  # as in `local pow = math.pow`, after which `pow` has that path

    @property
    def name(self) -> str:
        """The path as it is written: "ui.label"."""
        return ".".join(self.path)


class _Scope:
    """A block or a table constructor that has not ended yet."""

    def __init__(self, opener: bytes, blocks: tuple[int, ...]) -> None:
        self.opener = opener  # the word that began the part we are in, such as `if`, then `then`
        self.blocks = blocks  # the first token of each block around it, and its own
        self.names: list[bytes] = []  # its locals


def global_uses(tokens: Sequence[bytes]) -> list[Use]:
    """Return each use of a global. The tokens must end with PADDING."""
    return _Walk(tokens).uses()


class _Walk:
    """One pass over a script. The methods that read a statement return the next token to read."""

    def __init__(self, tokens: Sequence[bytes]) -> None:
        self._tokens = tokens
        self._scopes = [_Scope(b"", ())]
        # For each local's name, what it stands for in each scope: a global's path, or nothing.
        self._locals: dict[bytes, list[_Path]] = {}
        self._found: list[Use] = []

    def uses(self) -> list[Use]:
        tokens, resume = self._tokens, 0
        names = set(filter(is_name, set(tokens)))  # so that each word is tested only once
        for at, token in enumerate(tokens):
            if at < resume:
                continue
            if token in names:
                if tokens[at - 1] not in _NOT_A_VARIABLE_AFTER:
                    self._record(at)
            elif token in _STRUCTURE:
                resume = self._read_structure(token, at)
        return self._found

    def _read_structure(self, token: bytes, at: int) -> int:
        """Read a keyword or a brace, which may open or close a scope, or declare locals."""
        scope = self._scopes[-1]
        if token in _CLOSERS and len(self._scopes) > 1:
            names = self._forget(self._scopes.pop())
            if token == b"until":  # its condition still sees them
                for name in names:
                    self._declare(name)
        elif token in (b"then", b"else", b"elseif") and scope.blocks:
            self._forget(scope)
            scope.opener = b"if" if token == b"elseif" else token
        elif token == b"do" and scope.opener == b"for":
            scope.opener = token
        elif token in (b"do", b"if", b"repeat", b"{"):
            self._open(at)
        elif token == b"for" and scope.opener != b"for":
            self._open(at)
            return self._declare_list(at + 1)
        elif token == b"function":
            return self._read_function(at)
        elif token == b"local" and self._tokens[at + 1] != b"function":
            return self._read_local(at + 1)
        return at + 1

    def _read_function(self, at: int) -> int:
        """Read a function's name and parameters."""
        tokens, bracket = self._tokens, at + 1
        if tokens[at - 1] == b"local":
            self._declare(tokens[at + 1])
        elif is_name(tokens[at + 1]):
            self._record(at + 1)
        while tokens[bracket] not in (b"(", b""):
            bracket += 1
        self._open(at)
        if tokens[bracket - 2] == b":":
            self._declare(b"self")
        return self._declare_list(bracket + 1)

    def _read_local(self, start: int) -> int:
        """Read the names after `local`. Those whose values are plain globals become aliases."""
        names, at = self._name_list(start)
        aliases: list[Use] = []
        separator = b"="
        while len(aliases) < len(names) and self._tokens[at] == separator:
            alias = self._alias(at + 1)
            if alias is None:
                break
            aliases.append(alias)
            at, separator = alias.end, b","
        if names == [b"load"] and not aliases:
            self._record(start)  # `local load = loadstring or load` can still define globals
        self._found += aliases
        for name, alias in zip(names, aliases, strict=False):
            self._declare(name, alias.path)
        for name in names[len(aliases) :]:
            self._declare(name)
        return at

    def _alias(self, at: int) -> Use | None:
        """Return the use that starts here, if it is a whole value with nothing done to it."""
        if not is_name(self._tokens[at]):
            return None
        use = self._use(at)
        if use is None or not _ends_value(self._tokens[use.end]):
            return None
        return use._replace(is_alias=True)

    def _name_list(self, at: int) -> tuple[list[bytes], int]:
        """Return the names of `a, b, c`, and the token after them."""
        tokens, names = self._tokens, []
        while is_name(tokens[at]):
            names.append(tokens[at])
            at += 1
            if tokens[at] == b"<":  # `name <const>`
                at += 3
            if tokens[at] != b",":
                break
            at += 1
        return names, at

    def _record(self, at: int) -> None:
        if use := self._use(at):
            self._found.append(use)

    def _use(self, at: int) -> Use | None:
        """Return the use of a global that the name at this token starts, if it starts one."""
        tokens, scope = self._tokens, self._scopes[-1]
        if meanings := self._locals.get(tokens[at]):
            path = meanings[-1]
        elif self._has_other_environment():
            return None
        else:
            path = (tokens[at].decode(),)
        if not path:  # an ordinary local
            return None
        is_key = scope.opener == b"{" and tokens[at + 1] == b"="
        is_label = tokens[at - 1] == tokens[at + 1] == b"::"
        if is_key or is_label:
            return None
        fields, end = _named_fields(tokens, at + 1)
        condition_of = scope.blocks[-1] if scope.opener == b"if" else None
        return Use((*path, *fields)[:_LONGEST_PATH], at, end, scope.blocks, condition_of)

    def _has_other_environment(self) -> bool:
        """Tell whether a local `_ENV` makes the globals here the fields of some other table."""
        meanings = self._locals.get(b"_ENV")
        if not meanings:
            return False
        return meanings[-1] != ("_ENV",)

    def _open(self, at: int) -> None:
        self._scopes.append(_Scope(self._tokens[at], (*self._scopes[-1].blocks, at)))

    def _declare_list(self, at: int) -> int:
        names, end = self._name_list(at)
        for name in names:
            self._declare(name)
        return end

    def _declare(self, name: bytes, path: _Path = ()) -> None:
        """Add a local to the innermost scope. `path` is the global that it is an alias of."""
        self._scopes[-1].names.append(name)
        self._locals.setdefault(name, []).append(path)

    def _forget(self, scope: _Scope) -> list[bytes]:
        """End the life of a scope's locals, and return their names."""
        names, scope.names = scope.names, []
        for name in names:
            self._locals[name].pop()
        return names


def _named_fields(tokens: Sequence[bytes], at: int) -> tuple[list[str], int]:
    """Return the names of `.a`, `:b` and `["c"]` from here on, and the token after them."""
    fields = []
    while True:
        if tokens[at] in (b".", b":") and is_name(tokens[at + 1]):
            fields.append(tokens[at + 1].decode())
            at += 2
        elif tokens[at] == b"[" and is_string(tokens[at + 1]) and tokens[at + 2] == b"]":
            fields.append(string_value(tokens[at + 1]))
            at += 3
        else:
            return fields, at


def _ends_value(token: bytes) -> bool:
    """Tell whether the expression before this token is complete."""
    starts_statement = is_name(token) or (token in KEYWORDS and token not in (b"and", b"or"))
    return starts_statement or token in (b",", b";", b"::", b"")
