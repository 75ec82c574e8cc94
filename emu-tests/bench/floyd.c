/* Twin of floyd.pps. */
#include "support.h"

int main(void)
{
    int size = read_int();
    int *table = allocate(size * size);
    unsigned checksum = 0;
    seed_random(read_int());
    for (int from = 0; from < size; from++)
        for (int to = 0; to < size; to++)
            table[from * size + to] = from == to ? 0 : 1 + (next_random() & 1023);
    for (int via = 0; via < size; via++)
        for (int from = 0; from < size; from++)
            for (int to = 0; to < size; to++) {
                int detour = table[from * size + via] + table[via * size + to];
                if (detour < table[from * size + to])
                    table[from * size + to] = detour;
            }
    for (int from = 0; from < size; from++)
        for (int to = 0; to < size; to++)
            checksum = mix(checksum, table[from * size + to]);
    write_int_line(checksum);
    return 0;
}
