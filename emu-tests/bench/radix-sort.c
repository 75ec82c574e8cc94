/* Twin of radix-sort.pps. */
#include "support.h"

static inline int digit(unsigned word, int shift)
{
    return word >> shift & 255;
}

static void distribute(const int *from, int *to, int size, int *counts, int shift)
{
    for (int d = 0; d < 256; d++)
        counts[d] = 0;
    for (int i = 0; i < size; i++)
        counts[digit(from[i], shift)]++;
    for (int d = 0, total = 0; d < 256; d++) {
        int count = counts[d];
        counts[d] = total;
        total += count;
    }
    for (int i = 0; i < size; i++) {
        int word = from[i];
        to[counts[digit(word, shift)]++] = word;
    }
}

static void insertion_sort(int *items, int size)
{
    for (int i = 1; i < size; i++) {
        int item = items[i], j = i;
        for (; j > 0 && items[j - 1] > item; j--)
            items[j] = items[j - 1];
        items[j] = item;
    }
}

static void fill(int *items, int size)
{
    for (int i = 0; i < size; i++)
        items[i] = next_random();
}

int main(void)
{
    int size = read_int();
    int *items = allocate(size), *spare = allocate(size), *counts = allocate(256);
    seed_random(read_int());
    fill(items, size);
    for (int shift = 0; shift < 32; shift += 16) {
        distribute(items, spare, size, counts, shift);
        distribute(spare, items, size, counts, shift + 8);
    }
    unsigned checksum = items[100];
    for (int round = 0; round < 100; round++) {
        fill(items, 80);
        insertion_sort(items, 80);
        checksum = mix(checksum, items[20]);
    }
    write_int_line(checksum);
    return 0;
}
