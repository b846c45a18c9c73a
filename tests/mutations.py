"""Seeded mutations of good inputs, and caps under which a parser has to answer them."""

import re
import signal
import sys
from contextlib import contextmanager
from pathlib import Path

MEMORY_CAP = 2**29  # bytes, beyond what the process has already
CPU_CAP = 5  # seconds for one input, where a millisecond is usual: it catches a hang, and times nothing

_TOKEN = re.compile(rb"[\w.]+|.", re.DOTALL)
_ODD_WORDS = [
    *["0", "1", "2", "3", "7", "-1", "0.5", "1e9", "1e40", "1e-320", "1e999", "9" * 400, "9" * 5000],
    *["nan", "inf", "", " ", "\t", "\n", "\r", "\r\n", "\0", "\x1a", "\ufeff", "\xa0", "\u2028"],
    *"#,.-+*()[]{}=\"'\\λ°²−٣",
]


def mutated(data, words, rng):
    """The bytes after one to three changes, which may put in some of the ``words`` of their language."""
    for _ in range(rng.choice([1, 1, 1, 2, 3])):
        change = rng.choice([_of_a_byte, _of_a_stretch, _of_a_line, _of_a_token, _of_a_token, _of_a_token])
        word = rng.choice(rng.choice([words, _ODD_WORDS]))
        data = change(data or b" ", word.encode(), rng)
    return data


def _of_a_byte(data, word, rng):
    place = rng.randrange(len(data))
    flipped = data[place] ^ (1 << rng.randrange(8))
    return data[:place] + bytes([rng.choice([flipped, flipped, 0, 255])]) + data[place + 1 :]


def _of_a_stretch(data, word, rng):
    start = rng.randrange(len(data))
    end = start + rng.choice([1, 2, 3, 8])
    if rng.random() < 0.1:
        return data[:start]
    copies = rng.choices([0, 2, 50, 2000], weights=[50, 40, 9, 1])[0]
    return data[:start] + data[start:end] * copies + data[end:]


def _of_a_line(data, word, rng):
    lines = data.split(b"\n")
    place = rng.randrange(len(lines))
    other = rng.choice(lines)
    lines[place : place + 1] = rng.choice([[], [other], [other, lines[place]]])
    return b"\n".join(lines)


def _of_a_token(data, word, rng):
    start, end = _TOKEN.match(data, rng.randrange(len(data))).span()
    return data[:start] + word + data[rng.choice([start, end, end]) :]


@contextmanager
def capped():
    """Too much memory raises a MemoryError, and too much work a TimeoutError. Only Linux has the caps."""
    if sys.platform != "linux":
        yield
        return
    import resource

    def give_up(*_):
        raise TimeoutError(f"no answer in {CPU_CAP} s")

    in_use = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    soft, hard = resource.getrlimit(resource.RLIMIT_AS)
    cap = in_use + MEMORY_CAP
    resource.setrlimit(resource.RLIMIT_AS, (cap if soft == resource.RLIM_INFINITY else min(cap, soft), hard))
    handler = signal.signal(signal.SIGPROF, give_up)
    signal.setitimer(signal.ITIMER_PROF, CPU_CAP)
    try:
        yield
    finally:
        expired = signal.setitimer(signal.ITIMER_PROF, 0)[0] == 0
        signal.signal(signal.SIGPROF, handler)
        resource.setrlimit(resource.RLIMIT_AS, (soft, hard))
        if expired:  # a reader may have taken the error for damage
            give_up()
