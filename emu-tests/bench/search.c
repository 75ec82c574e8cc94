/* Twin of search.pps. */
#include "support.h"

enum { LENGTH = 6 };

typedef const unsigned char *bytes;

static inline int advance(bytes pattern, const int *table, int matched, int letter)
{
    while (pattern[matched] != letter) {
        if (!matched)
            return 0;
        matched = table[matched - 1];
    }
    return matched + 1;
}

static int count_by_borders(bytes pattern, bytes text, int size)
{
    int *table = allocate(LENGTH), matched = 0, count = 0;
    for (int i = 1; i < LENGTH; i++)
        table[i] = advance(pattern, table, table[i - 1], pattern[i]);
    for (int i = 0; i < size; i++) {
        matched = advance(pattern, table, matched, text[i]);
        if (matched == LENGTH) {
            matched = table[LENGTH - 1];
            count++;
        }
    }
    return count;
}

static inline int occurs(bytes pattern, bytes text, int start)
{
    for (int i = LENGTH - 1; i >= 0; i--)
        if (pattern[i] != text[start + i])
            return 0;
    return 1;
}

static int count_by_skips(bytes pattern, bytes text, int size)
{
    int *skips = allocate(256), count = 0;
    for (int i = 0; i < 256; i++)
        skips[i] = LENGTH;
    for (int i = 0; i < LENGTH - 1; i++)
        skips[pattern[i]] = LENGTH - 1 - i;
    for (int start = 0; start <= size - LENGTH; start += skips[text[start + LENGTH - 1]])
        count += occurs(pattern, text, start);
    return count;
}

int main(void)
{
    int size = read_int();
    unsigned char *text = allocate(size / 4 + 1);
    unsigned checksum = 0;
    seed_random(read_int());
    for (int i = 0; i < size; i++)
        text[i] = next_random() & 3;
    for (int word = 0; word < 10; word++) {
        checksum = mix(checksum, count_by_borders(text + 4 * word, text, size));
        checksum = mix(checksum, count_by_skips(text + 4 * word, text, size));
    }
    write_int_line(checksum);
    return 0;
}
