/* Twin of digest.pps. */
#include "support.h"

static inline unsigned rotate(unsigned word, int count)
{
    return word << count | word >> (32 - count);
}

static void expand(unsigned *w)
{
    for (int t = 16; t < 80; t++)
        w[t] = rotate(w[t - 3] ^ w[t - 8] ^ w[t - 14] ^ w[t - 16], 1);
}

static inline unsigned blend(int t, unsigned b, unsigned c, unsigned d)
{
    if (t < 20)
        return ((b & c) | (~b & d)) + 1518500249;
    if (t < 40)
        return (b ^ c ^ d) + 1859775393;
    if (t < 60)
        return ((b & c) | (b & d) | (c & d)) - 1894007588;
    return (b ^ c ^ d) - 899497514;
}

static void compress(unsigned *state, const unsigned *schedule)
{
    unsigned a = state[0], b = state[1], c = state[2], d = state[3], e = state[4];
    for (int t = 0; t < 80; t++) {
        unsigned next = rotate(a, 5) + blend(t, b, c, d) + e + schedule[t];
        e = d;
        d = c;
        c = rotate(b, 30);
        b = a;
        a = next;
    }
    state[0] += a;
    state[1] += b;
    state[2] += c;
    state[3] += d;
    state[4] += e;
}

int main(void)
{
    int blocks = read_int();
    unsigned *state = allocate(5), *schedule = allocate(80);
    seed_random(read_int());
    for (int block = 0; block < blocks; block++) {
        for (int t = 0; t < 16; t++)
            schedule[t] = next_random();
        expand(schedule);
        compress(state, schedule);
    }
    write_int_line(state[0]);
    return 0;
}
