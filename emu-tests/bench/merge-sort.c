/* Twin of merge-sort.pps. */
#include "support.h"

typedef int order(int, int);

static inline void merge(const int *from, int *to, int low, int middle, int high, order *before)
{
    for (int i = low, j = middle, k = low; k < high; k++)
        to[k] = j < high && (i == middle || before(from[j], from[i])) ? from[j++] : from[i++];
}

static void sort_range(int *from, int *to, int low, int high, order *before)
{
    if (high - low > 1) {
        int middle = (low + high) / 2;
        sort_range(to, from, low, middle, before);
        sort_range(to, from, middle, high, before);
        merge(from, to, low, middle, high, before);
    }
}

static void sort(int *items, int *scratch, int size, order *before)
{
    for (int i = 0; i < size; i++)
        scratch[i] = items[i];
    sort_range(scratch, items, 0, size, before);
}

static int by_value(int a, int b)
{
    return a < b;
}

static int by_low_byte(int a, int b)
{
    return (a & 255) < (b & 255);
}

int main(void)
{
    int size = read_int(), *items = allocate(size), *scratch = allocate(size);
    unsigned checksum = 0;
    seed_random(read_int());
    for (int i = 0; i < size; i++)
        items[i] = next_random();
    sort(items, scratch, size, by_value);
    sort(items, scratch, size, by_low_byte);
    for (int i = 0; i < size; i++)
        checksum = mix(checksum, items[i]);
    write_int_line(checksum);
    return 0;
}
