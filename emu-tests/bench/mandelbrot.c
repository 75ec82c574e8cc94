/* Twin of mandelbrot.pps. */
#include "support.h"

enum { FRACTION_BITS = 12, MOST_ITERATIONS = 40 };

static inline int times(int a, int b)
{
    return a * b >> FRACTION_BITS;
}

static int escape_time(int cx, int cy)
{
    for (int x = 0, y = 0, count = 0;; count++) {
        int xx = times(x, x), yy = times(y, y);
        if (count == MOST_ITERATIONS || xx + yy > 4 << FRACTION_BITS)
            return count;
        y = 2 * times(x, y) + cy;
        x = xx - yy + cx;
    }
}

static inline int coordinate(int index, int size)
{
    return index * (3 << FRACTION_BITS) / size - (2 << FRACTION_BITS);
}

static int collatz_length(int n)
{
    int length = 0;
    for (; n != 1; length++)
        n = n % 2 == 0 ? n / 2 : 3 * n + 1;
    return length;
}

int main(void)
{
    int size = read_int(), longest = 0;
    unsigned checksum = 0;
    for (int row = 0; row < size; row++)
        for (int column = 0; column < size; column++)
            checksum = mix(checksum, escape_time(coordinate(column, size), coordinate(row, size)));
    write_int_line(checksum);
    for (int n = 1; n <= 20 * size; n++) {
        int length = collatz_length(n);
        if (length > longest)
            longest = length;
    }
    write_int_line(longest);
    return 0;
}
