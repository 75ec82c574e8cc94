/* Twin of permutations.pps. */
#include "support.h"

static int size, *items, *scratch;

static inline void swap(int *vector, int i, int j)
{
    int saved = vector[i];
    vector[i] = vector[j];
    vector[j] = saved;
}

static int flips(void)
{
    int count = 0;
    for (int i = 0; i < size; i++)
        scratch[i] = items[i];
    for (; scratch[0]; count++)
        for (int i = 0, j = scratch[0]; i < j; i++, j--)
            swap(scratch, i, j);
    return count;
}

static unsigned permute(int fixed, unsigned checksum)
{
    if (fixed == size)
        return mix(checksum, flips());
    for (int i = fixed; i < size; i++) {
        swap(items, fixed, i);
        checksum = permute(fixed + 1, checksum);
        swap(items, fixed, i);
    }
    return checksum;
}

int main(void)
{
    size = read_int();
    items = allocate(size);
    scratch = allocate(size);
    for (int i = 0; i < size; i++)
        items[i] = i;
    write_int_line(permute(0, 0));
    return 0;
}
