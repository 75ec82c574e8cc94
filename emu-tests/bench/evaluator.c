/* Twin of evaluator.pps. */
#include "support.h"

static int make_node(int kind, int left, int right)
{
    int *node = allocate(3);
    node[0] = kind;
    node[1] = left;
    node[2] = right;
    return (int)node;
}

static int grow(int depth)
{
    int choice = next_random();
    if (depth == 0)
        return make_node(choice & 1, choice >> 1 & 63, 0);
    int left = grow(depth - 1);
    return make_node(2 + choice % 5, left, grow(depth - 1));
}

static unsigned evaluate(int address, unsigned x)
{
    const int *node = (const int *)address;
    switch (node[0]) {
    case 0:
        return node[1];
    case 1:
        return x;
    case 2:
        return evaluate(node[1], x) + evaluate(node[2], x);
    case 3:
        return evaluate(node[1], x) - evaluate(node[2], x);
    case 4:
        return evaluate(node[1], x) * evaluate(node[2], x);
    case 5:
        return evaluate(node[1], x) ^ evaluate(node[2], x);
    case 6:
        return evaluate(node[1], x) & 1 ? evaluate(node[2], x) : 7;
    default:
        fail(1, "no such kind of node");
    }
}

int main(void)
{
    int count = read_int();
    unsigned checksum = 0;
    seed_random(read_int());
    int tree = grow(9);
    for (int x = 0; x < count; x++)
        checksum = mix(checksum, evaluate(tree, x));
    write_int_line(checksum);
    return 0;
}
