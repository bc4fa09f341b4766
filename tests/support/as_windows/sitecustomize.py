"""With this folder on PYTHONPATH, a Python on Linux lacks what one on a Russian Windows lacks.

Only the standard library, NumPy and Celery's billiard keep the calls: on Windows they use others in their place.
"""

import _socket
import builtins
import errno
import importlib
import mimetypes
import os
import sys
import sysconfig
import warnings
from contextlib import suppress

ABSENT = {
    "os": """nice fork forkpty register_at_fork setsid setpgid getpgid getpgrp killpg getuid geteuid getgid getegid
        setuid setgid chown fchown fchmod mkfifo wait wait3 wait4 getpriority setpriority sched_getaffinity
        sched_setaffinity getloadavg uname sysconf statvfs pread pwrite sendfile fdatasync sync posix_spawn pipe2
        posix_fadvise O_DIRECTORY O_NONBLOCK O_NOFOLLOW O_CLOEXEC WNOHANG
        execv execve execvp execvpe execl execle execlp execlpe""",  # Windows has these, but they start a new process
    "signal": """SIGKILL SIGHUP SIGQUIT SIGUSR1 SIGUSR2 SIGALRM SIGCHLD SIGPIPE SIGSTOP SIGCONT
        alarm setitimer pause pthread_kill pthread_sigmask sigwait siginterrupt""",
    "select": "poll epoll",
    "socket": "AF_UNIX SO_REUSEPORT send_fds recv_fds",
    "time": "tzset clock_gettime",
}
ABSENT_MODULES = {"resource", "fcntl", "pwd", "grp", "termios", "tty", "pty", "syslog"}
OURS = r"qc_service|workers|image_samples"

_STANDARD = (sysconfig.get_path("stdlib"), "<frozen")


def _caller_keeps_it():
    file = sys._getframe(2).f_code.co_filename
    return ("/numpy/" in file or "/billiard/" in file) if "-packages" in file else file.startswith(_STANDARD)


def _take_away(module, names):
    kept = {name: vars(module).pop(name) for name in names if name in vars(module)}

    def look_up(name):
        if name in kept and _caller_keeps_it():
            return kept[name]
        raise AttributeError(f"module {module.__name__!r} has no attribute {name!r} on Windows")

    module.__getattr__ = look_up


def _import(name, globals=None, locals=None, fromlist=(), level=0, *, real=builtins.__import__):
    if name in ABSENT_MODULES and not level and not _caller_keeps_it():
        raise ModuleNotFoundError(f"No module named {name!r} on Windows", name=name)
    return real(name, globals, locals, fromlist, level)


def _is_open(path):
    for descriptor in os.listdir("/proc/self/fd"):  # noqa: PTH208
        with suppress(OSError):
            if os.path.samestat(os.fstat(int(descriptor)), os.lstat(path)):
                return True
    return False


def _refuse(event, arguments):
    """A folder cannot be opened, and an open file cannot be renamed or removed."""
    if event == "open" and arguments[1] is None and os.path.isdir(arguments[0]):  # noqa: PTH112
        if not _caller_keeps_it():
            raise PermissionError(errno.EACCES, "Permission denied", arguments[0])
    elif event in ("os.rename", "os.remove"):
        paths = arguments[: 2 if event == "os.rename" else 1]
        # Windows has temporary files that vanish on closing; Linux gets them by removing an open one.
        if any(map(_is_open, paths)) and not sys._getframe(1).f_code.co_filename.endswith("tempfile.py"):
            error = PermissionError(errno.EACCES, "The file is being used by another process", paths[0])
            error.winerror = 32
            raise error


del _socket.socketpair  # so that the socket module joins two over TCP
for _name, _names in ABSENT.items():
    _take_away(importlib.import_module(_name), _names.split())
builtins.__import__ = _import
sys.addaudithook(_refuse)
mimetypes.init()
for _suffix in (".js", ".css", ".svg"):
    mimetypes.add_type("text/plain", _suffix)
warnings.filterwarnings("error", category=EncodingWarning, module=OURS)
