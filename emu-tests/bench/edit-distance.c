/* Twin of edit-distance.pps. */
#include "support.h"

enum { WORD_COUNT = 12 };

static unsigned char *random_word(int length)
{
    unsigned char *word = allocate(length / 4 + 1);
    for (int i = 0; i < length; i++)
        word[i] = 'a' + (next_random() & 3);
    return word;
}

static inline int min(int a, int b)
{
    return a < b ? a : b;
}

static int distance(const unsigned char *a, const unsigned char *b, int length, int *above,
                    int *row)
{
    for (int j = 0; j <= length; j++)
        above[j] = j;
    for (int i = 1; i <= length; i++) {
        int letter = a[i - 1], *done = row;
        row[0] = i;
        for (int j = 1; j <= length; j++)
            row[j] = min(above[j - 1] + (letter != b[j - 1]), min(above[j], row[j - 1]) + 1);
        row = above;
        above = done;
    }
    return above[length];
}

int main(void)
{
    int length = read_int();
    unsigned char **words = allocate(WORD_COUNT);
    int *first_row = allocate(length + 1), *second_row = allocate(length + 1);
    unsigned checksum = 0;
    seed_random(read_int());
    for (int i = 0; i < WORD_COUNT; i++)
        words[i] = random_word(length);
    for (int i = 0; i < WORD_COUNT - 1; i++)
        for (int j = i + 1; j < WORD_COUNT; j++)
            checksum = mix(checksum, distance(words[i], words[j], length, first_row, second_row));
    write_int_line(checksum);
    return 0;
}
