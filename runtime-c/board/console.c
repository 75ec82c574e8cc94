/* The three standard streams and the exit status, over one serial line.
 *
 * In an image that is built to be kept, bytes pass as they are. In one that `vlispc run` builds,
 * they are relayed, with the escapes that src/board/relay.rs describes. */
#include "board.h"
#include "port.h"

enum { ESCAPE = 0xff, READ = 'r', EXIT = 'x' };

__attribute__((weak)) void board_exit(int status)
{
    (void)status;
}

static void escape(int command)
{
    board_put(ESCAPE);
    board_put(command);
}

void vlisp_console_put(int descriptor, byte character)
{
    static int selected = STANDARD_OUTPUT;
    if (vlisp_board.is_relayed) {
        if (descriptor != selected)
            escape('0' + (selected = descriptor));
        if (character == ESCAPE)
            board_put(ESCAPE);
    }
    board_put(character);
}

int vlisp_os_read(int descriptor, void *buffer, size_t room)
{
    (void)descriptor;
    byte *bytes = buffer;
    int count = 1;
    if (vlisp_board.is_relayed) {
        escape(READ);
        board_put(room < PORT_BUFFER_BYTES ? room : PORT_BUFFER_BYTES);
        count = board_get();
    }
    int received = 0;
    for (int character; received < count && (character = board_get()) >= 0;)
        bytes[received++] = character;
    return received;
}

void vlisp_os_exit(int status)
{
    status &= 255;
    if (vlisp_board.is_relayed) {
        escape(EXIT);
        board_put(status);
    }
    board_exit(status);
    vlisp_halt();
}
