"""Take from the worker process every permission that it does not need, as far as the OS allows.

An app's globals give no access to the computer. But Lua does not verify bytecode, so a crafted
chunk can corrupt the process that runs it.
"""

import ctypes
import platform
import struct
import sys
from contextlib import suppress

from cartbuild.core.report.sizes import GIB

# The system calls that Python needs for memory, threads, time and its two pipes.
_CALLS = {
    #                  x86-64, AArch64
    "read": (0, 63),
    "write": (1, 64),
    "mmap": (9, 222),
    "mprotect": (10, 226),
    "munmap": (11, 215),
    "brk": (12, 214),
    "rt_sigprocmask": (14, 135),
    "rt_sigreturn": (15, 139),
    "select": (23, 72),
    "sched_yield": (24, 124),
    "mremap": (25, 216),
    "madvise": (28, 233),
    "futex": (202, 98),
    "restart_syscall": (219, 128),
    "clock_gettime": (228, 113),
    "clock_nanosleep": (230, 115),
    "exit_group": (231, 94),
    "pselect6": (270, 72),
}
# For each processor: its column above, its audit code, and the number of the `seccomp` call.
_MACHINES = {"x86_64": (0, 0xC000003E, 317), "aarch64": (1, 0xC00000B7, 277)}
_LOAD, _JUMP_IF_EQUAL, _RETURN = 0x20, 0x15, 0x06  # instructions of Linux's filter language, BPF
_ALLOW = 0x7FFF0000  # SECCOMP_RET_ALLOW
_DENY = 0x00050001  # SECCOMP_RET_ERRNO, with EPERM
_NO_NEW_PRIVILEGES = 38  # PR_SET_NO_NEW_PRIVS
_SET_FILTER = 1  # SECCOMP_SET_MODE_FILTER
_ALL_THREADS = 1  # SECCOMP_FILTER_FLAG_TSYNC
_NO_CRASH_DIALOG = 0x0003  # for SetErrorMode on Windows


def confine() -> None:
    """Restrict this process permanently. Afterwards it cannot import a module or start a thread."""
    if sys.platform == "win32":
        ctypes.windll.kernel32.SetErrorMode(_NO_CRASH_DIALOG)
        return
    import resource

    limits = {
        resource.RLIMIT_NOFILE: 0,
        resource.RLIMIT_NPROC: 0,
        resource.RLIMIT_FSIZE: 0,
        resource.RLIMIT_CORE: 0,
        resource.RLIMIT_DATA: _mapped_pages() * resource.getpagesize() + GIB,
    }
    for kind, limit in limits.items():
        with suppress(OSError, ValueError):
            resource.setrlimit(kind, (limit, limit))
    if sys.platform == "linux" and sys.maxsize > 1 << 32 and platform.machine() in _MACHINES:
        _filter_system_calls(platform.machine())


def _mapped_pages() -> int:
    """Return how many pages of data the process has already, or 0 if the system does not say.

    Linux counts address space that is only reserved towards the limit on data. A free-threaded
    Python reserves a gigabyte as it starts, so the limit must come on top of that.
    """
    try:
        with open("/proc/self/statm", "rb") as counts:
            return int(counts.read().split()[5])
    except OSError:
        return 0


def _filter_system_calls(machine: str) -> None:
    """Make every system call fail that is not in `_CALLS`."""
    column, audit_code, seccomp = _MACHINES[machine]
    allowed = [numbers[column] for numbers in _CALLS.values()]
    # Each instruction is: its code, how many to skip if true, how many if false, and a value.
    program = [
        (_LOAD, 0, 0, 4),  # the calling convention
        (_JUMP_IF_EQUAL, 0, len(allowed) + 1, audit_code),
        (_LOAD, 0, 0, 0),  # the call's number
        *((_JUMP_IF_EQUAL, len(allowed) - at, 0, number) for at, number in enumerate(allowed)),
        (_RETURN, 0, 0, _DENY),
        (_RETURN, 0, 0, _ALLOW),
    ]
    code = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *each) for each in program))
    libc, long = ctypes.CDLL(None), ctypes.c_long
    libc.prctl(_NO_NEW_PRIVILEGES, long(1), long(0), long(0), long(0))
    described = struct.pack("HP", len(program), ctypes.addressof(code))
    libc.syscall(long(seccomp), long(_SET_FILTER), long(_ALL_THREADS), described)
