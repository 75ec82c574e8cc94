/* Twin of registers.pps. The stack pointer is a local variable. */
#include "support.h"

enum { HALT, CONSTANT, ADD, SUBTRACT, CONJOIN, SHIFT_RIGHT, JUMP_IF_EQUAL, PUSH, POP, CALL, RETURN };

static int *code, code_size;

static void emit(int opcode, int a, int b, int c)
{
    code[code_size++] = opcode | a << 8 | b << 16 | c << 24;
}

static int run(const int *code, int *registers, int *stack)
{
    for (int pc = 0, sp = 0;;) {
        int word = code[pc++], a = word >> 8 & 255, b = word >> 16 & 255, c = word >> 24;
        switch (word & 255) {
        case HALT: return registers[a];
        case CONSTANT: registers[a] = b; break;
        case ADD: registers[a] = registers[b] + registers[c]; break;
        case SUBTRACT: registers[a] = registers[b] - registers[c]; break;
        case CONJOIN: registers[a] = registers[b] & registers[c]; break;
        case SHIFT_RIGHT: registers[a] = registers[b] >> c; break;
        case JUMP_IF_EQUAL: pc = registers[a] == registers[b] ? c : pc; break;
        case PUSH: stack[sp++] = registers[a]; break;
        case POP: registers[a] = stack[--sp]; break;
        case CALL: stack[sp++] = pc; pc = c; break;
        case RETURN: pc = stack[--sp]; break;
        default: fail(1, "unknown opcode");
        }
    }
}

int main(void)
{
    int *registers = allocate(8), *stack = allocate(64);
    code = allocate(64);
    emit(CONSTANT, 1, 1, 0);
    emit(PUSH, 2, 0, 0);
    emit(CALL, 0, 0, 8);
    emit(POP, 2, 0, 0);
    emit(SUBTRACT, 2, 2, 1);
    emit(JUMP_IF_EQUAL, 2, 0, 7);
    emit(JUMP_IF_EQUAL, 0, 0, 1);
    emit(HALT, 3, 0, 0);
    emit(JUMP_IF_EQUAL, 2, 1, 17);
    emit(ADD, 3, 3, 1);
    emit(CONJOIN, 4, 2, 1);
    emit(JUMP_IF_EQUAL, 4, 0, 15);
    emit(ADD, 4, 2, 2);
    emit(ADD, 2, 2, 4);
    emit(ADD, 2, 2, 1);
    emit(SHIFT_RIGHT, 2, 2, 1);
    emit(JUMP_IF_EQUAL, 0, 0, 8);
    emit(RETURN, 0, 0, 0);
    registers[2] = read_int();
    write_int_line(run(code, registers, stack));
    return 0;
}
