/* Twin of sudoku.pps. */
#include "support.h"

static int rows[9], columns[9], boxes[9], left;
static unsigned checksum;

static inline void mark(int row, int column, int box, int bit)
{
    rows[row] ^= bit;
    columns[column] ^= bit;
    boxes[box] ^= bit;
}

static int solve(int cell)
{
    if (cell == 81)
        return --left == 0;
    int row = cell / 9, column = cell % 9, box = row / 3 * 3 + column / 3;
    int used = rows[row] | columns[column] | boxes[box];
    for (int bit = 1; bit != 512; bit *= 2) {
        if (used & bit)
            continue;
        checksum = mix(checksum, bit);
        mark(row, column, box, bit);
        if (solve(cell + 1))
            return 1;
        mark(row, column, box, bit);
    }
    return 0;
}

int main(void)
{
    left = read_int();
    solve(0);
    write_int_line(checksum);
    return 0;
}
