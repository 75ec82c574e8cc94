/* Twin of scheduler.pps. */
#include "support.h"

enum { CAPACITY = 64 };

static int kinds[CAPACITY], arguments[CAPACITY];
static unsigned head, count, checksum;

static inline void post(int kind, int argument)
{
    if (count < CAPACITY) {
        unsigned slot = (head + count++) % CAPACITY;
        kinds[slot] = kind;
        arguments[slot] = argument;
    }
}

static void split(int n)
{
    post(1, n >> 1);
    post(2, n + 1u);
}

static void halve(int n)
{
    if (n > 1000)
        post(1, n >> 3);
    else
        post(0, next_random());
}

static void record(int n)
{
    checksum = mix(checksum, n);
}

static void (*const handlers[])(int) = {split, halve, record};

int main(void)
{
    int steps = read_int();
    seed_random(read_int());
    for (int i = 0; i < 10; i++)
        post(0, next_random());
    for (int step = 0; step < steps && count; step++) {
        unsigned slot = head;
        head = (slot + 1) % CAPACITY;
        count--;
        handlers[kinds[slot]](arguments[slot]);
    }
    write_int_line(checksum);
    return 0;
}
