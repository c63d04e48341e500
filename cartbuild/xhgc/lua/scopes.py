"""Following Lua's scopes through a script's tokens, to find each use of a global.

Where a scope is hard to follow exactly, a local is taken to last longer than it does. That can
hide a global, but never makes a local look like one.
"""

from collections.abc import Sequence
from typing import NamedTuple

from cartbuild.xhgc.lua.tokens import KEYWORDS, is_name, is_string, string_value

LOOKAHEAD = 8  # the tokens must end with this many empty ones
_LONGEST_PATH = 8  # no check looks further
_Path = tuple[str, ...]
_CLOSERS = frozenset((b"end", b"until", b"}"))
_STRUCTURE = KEYWORDS | {b"{", b"}"}
_NOT_A_VARIABLE_AFTER = frozenset((b".", b":", b"goto"))


class Use(NamedTuple):
    path: _Path  # the global, then the fields that are named after it: ("ui", "label")
    start: int  # its first token
    end: int  # the token after it
    blocks: tuple[int, ...]  # the first token of each block around it
    condition_of: int | None  # the `if` that it helps to decide
    is_alias: bool = False  # as in `local pow = math.pow`, after which `pow` has that path


class _Scope:
    def __init__(self, opener: bytes, blocks: tuple[int, ...]) -> None:
        self.opener, self.blocks = opener, blocks
        self.names: list[bytes] = []


def global_uses(tokens: Sequence[bytes]) -> list[Use]:
    return _Walk(tokens).uses()


class _Walk:
    def __init__(self, tokens: Sequence[bytes]) -> None:
        self._tokens = tokens
        self._scopes = [_Scope(b"", ())]
        # For each local's name, what it stands for in each scope: a global's path, or nothing.
        self._locals: dict[bytes, list[_Path]] = {}
        self._found: list[Use] = []

    def uses(self) -> list[Use]:
        tokens, resume = self._tokens, 0
        names = set(filter(is_name, set(tokens)))
        for at, text in enumerate(tokens):
            if at < resume:
                continue
            if text in names:
                if tokens[at - 1] not in _NOT_A_VARIABLE_AFTER and (use := self._use(at)):
                    self._found.append(use)
            elif text in _STRUCTURE:
                resume = self._follow(text, at)
        return self._found

    def _follow(self, text: bytes, at: int) -> int:
        """Returns the next token to look at."""
        scope = self._scopes[-1]
        if text in _CLOSERS and len(self._scopes) > 1:
            names = self._forget(self._scopes.pop())
            for name in names if text == b"until" else ():  # its condition sees them
                self._declare(name)
        elif text in (b"then", b"else", b"elseif") and scope.blocks:
            self._forget(scope)
            scope.opener = b"if" if text == b"elseif" else text
        elif text == b"do" and scope.opener == b"for":
            scope.opener = text
        elif text in (b"do", b"if", b"repeat", b"{"):
            self._open(at)
        elif text == b"for" and scope.opener != b"for":
            self._open(at)
            return self._declare_all(at + 1)
        elif text == b"function":
            return self._function(at)
        elif text == b"local" and self._tokens[at + 1] != b"function":
            return self._local(at + 1)
        return at + 1

    def _function(self, at: int) -> int:
        tokens, bracket = self._tokens, at + 1
        if tokens[at - 1] == b"local":
            self._declare(tokens[at + 1])
        elif is_name(tokens[at + 1]) and (use := self._use(at + 1)):
            self._found.append(use)
        while tokens[bracket] not in (b"(", b""):
            bracket += 1
        self._open(at)
        if tokens[bracket - 2] == b":":
            self._declare(b"self")
        return self._declare_all(bracket + 1)

    def _local(self, start: int) -> int:
        """The leading values that are plain globals make aliases."""
        tokens, aliases = self._tokens, list[Use]()
        names, at = self._names(start)
        while len(aliases) < len(names) and tokens[at] == (b"," if aliases else b"="):
            use = self._use(at + 1) if is_name(tokens[at + 1]) else None
            if not (use and _ends_value(tokens[use.end])):
                break
            aliases.append(use._replace(is_alias=True))
            at = use.end
        if names == [b"load"] and not aliases and (use := self._use(start)):
            self._found.append(use)  # `local load = loadstring or load` can still define globals
        self._found += aliases
        for number, name in enumerate(names):
            self._declare(name, aliases[number].path if number < len(aliases) else ())
        return at

    def _names(self, at: int) -> tuple[list[bytes], int]:
        tokens, names = self._tokens, []
        while is_name(tokens[at]):
            names.append(tokens[at])
            at += 4 if tokens[at + 1] == b"<" else 1  # `name <const>`
            if tokens[at] != b",":
                break
            at += 1
        return names, at

    def _use(self, at: int) -> Use | None:
        tokens, scope = self._tokens, self._scopes[-1]
        meanings = self._locals.get(tokens[at])
        if meanings:
            if not (path := meanings[-1]):
                return None
        elif self._locals.get(b"_ENV", ()) and self._locals[b"_ENV"][-1] != ("_ENV",):
            return None  # its globals are the fields of some other table
        else:
            path = (tokens[at].decode(),)
        is_key = scope.opener == b"{" and tokens[at + 1] == b"="
        if is_key or tokens[at - 1] == tokens[at + 1] == b"::":
            return None
        fields, end = _named_fields(tokens, at + 1)
        condition_of = scope.blocks[-1] if scope.opener == b"if" else None
        return Use((*path, *fields)[:_LONGEST_PATH], at, end, scope.blocks, condition_of)

    def _open(self, at: int) -> None:
        self._scopes.append(_Scope(self._tokens[at], (*self._scopes[-1].blocks, at)))

    def _declare_all(self, at: int) -> int:
        names, end = self._names(at)
        for name in names:
            self._declare(name)
        return end

    def _declare(self, name: bytes, path: _Path = ()) -> None:
        self._scopes[-1].names.append(name)
        self._locals.setdefault(name, []).append(path)

    def _forget(self, scope: _Scope) -> list[bytes]:
        names, scope.names = scope.names, []
        for name in names:
            self._locals[name].pop()
        return names


def _named_fields(tokens: Sequence[bytes], at: int) -> tuple[list[str], int]:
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
    starts_statement = is_name(token) or (token in KEYWORDS and token not in (b"and", b"or"))
    return starts_statement or token in (b",", b";", b"::", b"")
