/* Twin of life.pps. */
#include "support.h"

enum { GENERATIONS = 40 };

static void step(const unsigned char *old, unsigned char *new, int side)
{
    int stride = side + 2;
    for (int row = 1; row <= side; row++) {
        const unsigned char *here = old + row * stride, *up = here - stride, *down = here + stride;
        unsigned char *to = new + row * stride;
        for (int column = 1; column <= side; column++) {
            int neighbours = up[column - 1] + up[column] + up[column + 1] + here[column - 1]
                + here[column + 1] + down[column - 1] + down[column] + down[column + 1];
            to[column] = neighbours == 2 ? here[column] : neighbours == 3;
        }
    }
}

int main(void)
{
    int side = read_int(), stride = side + 2, words = stride * stride / 4 + 1;
    unsigned char *old = allocate(words), *new = allocate(words);
    unsigned checksum = 0;
    seed_random(read_int());
    for (int row = 1; row <= side; row++)
        for (int column = 1; column <= side; column++)
            old[row * stride + column] = next_random() & 1;
    for (int generation = 0; generation < GENERATIONS; generation++) {
        unsigned char *done = new;
        step(old, new, side);
        new = old;
        old = done;
    }
    for (int row = 1; row <= side; row++)
        for (int column = 1; column <= side; column++)
            checksum = mix(checksum, old[row * stride + column]);
    write_int_line(checksum);
    return 0;
}
