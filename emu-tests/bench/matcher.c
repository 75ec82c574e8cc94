/* Twin of matcher.pps. A pattern's NUL tells where it ends. */
#include "support.h"

static int matches(const char *pattern, const unsigned char *text)
{
    while (*pattern) {
        int fits = *text && (*pattern == '.' || *pattern == *text);
        switch (pattern[1]) {
        case '*':
            if (matches(pattern + 2, text))
                return 1;
            if (!fits)
                return 0;
            text++;
            break;
        case '?':
            if (fits && matches(pattern + 2, text + 1))
                return 1;
            pattern += 2;
            break;
        default:
            if (!fits)
                return 0;
            pattern++;
            text++;
        }
    }
    return 1;
}

static int count_matches(const char *pattern, const unsigned char *text, int size)
{
    int count = 0;
    for (int start = 0; start < size; start++)
        count += matches(pattern, text + start);
    return count;
}

int main(void)
{
    int size = read_int();
    unsigned char *text = allocate(size / 4 + 1);
    seed_random(read_int());
    for (int i = 0; i < size; i++)
        text[i] = 'a' + (next_random() & 3);
    write_int_line(count_matches("a*b?c*d.a", text, size));
    write_int_line(count_matches("ab.*cdc", text, size));
    write_int_line(count_matches(".?.?.?abc", text, size));
    return 0;
}
