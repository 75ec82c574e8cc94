/* Twin of hanoi.pps. */
#include "support.h"

enum { MOST_DISCS = 32 };

static int pegs[3 * MOST_DISCS], heights[3];
static unsigned checksum;

static inline void push(int peg, int disc)
{
    pegs[peg * MOST_DISCS + heights[peg]++] = disc;
}

static inline int pop(int peg)
{
    return pegs[peg * MOST_DISCS + --heights[peg]];
}

static void move(int count, int from, int to, int via)
{
    if (count > 0) {
        move(count - 1, from, via, to);
        int disc = pop(from);
        push(to, disc);
        checksum = mix(checksum, disc + to);
        move(count - 1, via, to, from);
    }
}

static int ackermann(int m, int n)
{
    return m == 0 ? n + 1 : ackermann(m - 1, n == 0 ? 1 : ackermann(m, n - 1));
}

int main(void)
{
    int discs = read_int();
    for (int disc = discs; disc > 0; disc--)
        push(0, disc);
    move(discs, 0, 2, 1);
    write_int_line(checksum);
    write_int_line(ackermann(read_int(), 6));
    return 0;
}
