/* Twin of digits.pps. */
#include "support.h"

static unsigned char buffer[16];

static int print(int number)
{
    int length = 0;
    do
        buffer[length++] = '0' + number % 10;
    while (number /= 10);
    for (int low = 0, high = length - 1; low < high; low++, high--) {
        int byte = buffer[low];
        buffer[low] = buffer[high];
        buffer[high] = byte;
    }
    return length;
}

static int parse(int length)
{
    int number = 0;
    for (int i = 0; i < length; i++)
        number = number * 10 + (buffer[i] - '0');
    return number;
}

static int count_ones(unsigned word)
{
    int count = 0;
    for (; word; word &= word - 1)
        count++;
    return count;
}

int main(void)
{
    int count = read_int();
    unsigned checksum = 0;
    seed_random(read_int());
    for (int i = 0; i < count; i++)
        checksum = mix(checksum, count_ones(parse(print(next_random() >> (i & 15)))));
    write_int_line(checksum);
    return 0;
}
