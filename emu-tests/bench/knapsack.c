/* Twin of knapsack.pps. */
#include "support.h"

enum { ITEM_COUNT = 60 };

static int best_value(const int *weights, const int *values, int capacity)
{
    int *best = allocate(capacity + 1);
    for (int item = 0; item < ITEM_COUNT; item++)
        for (int room = capacity; room >= weights[item]; room--) {
            int with = best[room - weights[item]] + values[item];
            if (with > best[room])
                best[room] = with;
        }
    return best[capacity];
}

static int ways(const int *coins, int amount)
{
    int *table = allocate(amount + 1);
    table[0] = 1;
    for (int item = 0; item < ITEM_COUNT; item++) {
        int coin = coins[item];
        for (int sum = coin; sum <= amount; sum++)
            table[sum] = (table[sum] + table[sum - coin]) % 1000003;
    }
    return table[amount];
}

int main(void)
{
    int capacity = read_int();
    int *weights = allocate(ITEM_COUNT), *values = allocate(ITEM_COUNT);
    seed_random(read_int());
    for (int i = 0; i < ITEM_COUNT; i++) {
        weights[i] = 1 + next_random() % 200;
        values[i] = next_random() % 1000;
    }
    write_int_line(best_value(weights, values, capacity));
    write_int_line(ways(weights, capacity));
    return 0;
}
