"""For GDB: runs a program one instruction at a time, and prints all that can be seen at each.

Calls of the runtime are stepped over, and those that write are counted. A stop is the line `stop CALLS`, then a line for
each frame from the innermost: `frame PC SP IS-INLINED PROCEDURE LINE NAME=VALUE ...`. The globals
are among each frame's variables. Those that are optimized out are left out, and so are addresses.
"""

from typing import Iterator, Optional

import gdb

MOST_STOPS = 20_000
SCALARS = (gdb.TYPE_CODE_INT, gdb.TYPE_CODE_BOOL, gdb.TYPE_CODE_CHAR)


def variables(frame: gdb.Frame) -> Iterator[gdb.Symbol]:
    block = frame.block()
    while block.function is None:
        yield from block
        block = block.superblock
    yield from block
    yield from (symbol for symbol in block.static_block if symbol.is_variable)


def shown(frame: gdb.Frame) -> Iterator[str]:
    for symbol in variables(frame):
        if symbol.type.strip_typedefs().code in SCALARS and symbol.type.name != "Any":
            value = symbol.value(frame)
            if not value.is_optimized_out:
                yield f"{symbol.name}@{symbol.line}={int(value)}"


def describe(frame: gdb.Frame) -> str:
    is_inlined = int(frame.type() == gdb.INLINE_FRAME)
    stack = int(frame.read_register("sp")) & 0xFFFFFFFF
    place = f"frame {frame.pc()} {stack} {is_inlined} {frame.name()} {frame.find_sal().line}"
    return " ".join([place, *(shown(frame) if frame.function() else [])])


def frames() -> Iterator[gdb.Frame]:
    frame: Optional[gdb.Frame] = gdb.newest_frame()
    while frame is not None:
        yield frame
        frame = frame.older()


def walk() -> None:
    gdb.execute("set backtrace past-main", to_string=True)
    gdb.execute("set suppress-cli-notifications on", to_string=True)
    gdb.execute("advance *vlisp_main", to_string=True)
    calls = 0
    for _ in range(MOST_STOPS):
        stack = list(frames())
        print("\n".join([f"stop {calls}", *map(describe, stack)]))
        if stack[0].name() == "vlisp_exit":
            return
        if stack[0].function() is None:
            calls += stack[0].name().startswith("vlisp_write")
            gdb.execute(f"advance *{stack[1].pc()}", to_string=True)
        else:
            gdb.execute("stepi", to_string=True)


walk()
