/* Twin of union-find.pps. */
#include "support.h"

static int *parents, *ranks, sets;

static int find(int node)
{
    int parent = parents[node];
    if (parent == node)
        return node;
    return parents[node] = find(parent);
}

static void join(int a, int b)
{
    a = find(a);
    b = find(b);
    if (a == b)
        return;
    sets--;
    if (ranks[a] < ranks[b]) {
        parents[a] = b;
    } else if (ranks[a] > ranks[b]) {
        parents[b] = a;
    } else {
        parents[b] = a;
        ranks[a]++;
    }
}

int main(void)
{
    int size = read_int();
    unsigned checksum = 0;
    parents = allocate(size);
    ranks = allocate(size);
    seed_random(read_int());
    sets = size;
    for (int i = 0; i < size; i++)
        parents[i] = i;
    for (int i = 0; i < 2 * size; i++) {
        int a = next_random() % size;
        join(a, next_random() % size);
        checksum = mix(checksum, sets);
    }
    write_int_line(checksum);
    return 0;
}
