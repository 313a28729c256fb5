"""Runs pieces of Python in processes of their own."""

import contextlib
import os
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]


def python(code, *arguments, **options):
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, **options)


@contextlib.contextmanager
def process_group(command, **options):
    """A running command. On the way out, it is killed with all that it started."""
    with subprocess.Popen(command, start_new_session=True, **options) as process:
        try:
            yield process
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def together(prepare, work, count, *arguments):
    """Runs `prepare` in `count` processes, then `work` in all at once. Each knows its `number`."""
    with contextlib.ExitStack() as stack:
        processes = []
        for number in range(count):
            code = f"import sys; number = {number}\n{prepare}\nprint(flush=True); input()\n{work}"
            process = subprocess.Popen(
                [sys.executable, "-c", code, *map(str, arguments)],
                cwd=ROOT,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                bufsize=0,
            )
            processes.append(stack.enter_context(process))
            stack.callback(process.kill)
        for process in processes:
            process.stdout.readline()
        for process in processes:
            process.stdin.write(b"\n")
        outputs = [process.communicate()[0].decode().strip() for process in processes]
    assert [process.returncode for process in processes] == [0] * count
    return outputs
