/* Twin of filter.pps. */
#include "support.h"

enum { TAPS = 24 };

static inline int clamp(int sample)
{
    return sample < 0 ? 0 : sample > 255 ? 255 : sample;
}

static void filter(const int *samples, const int *weights, unsigned char *image, int size)
{
    for (int i = 0; i < size; i++) {
        int sum = 0;
        for (int k = 0; k < TAPS; k++)
            sum += weights[k] * samples[i + k];
        image[i] = clamp(128 + (sum >> 9));
    }
}

static inline int around(const unsigned char *image, int width, int x, int y)
{
    int sum = 0;
    for (int dy = -1; dy <= 1; dy++)
        for (int dx = -1; dx <= 1; dx++)
            sum += image[(y + dy) * width + x + dx];
    return sum;
}

static unsigned blur(const unsigned char *image, int width)
{
    unsigned checksum = 0;
    for (int y = 1; y < width - 1; y++)
        for (int x = 1; x < width - 1; x++)
            checksum = mix(checksum, around(image, width, x, y) / 9);
    return checksum;
}

int main(void)
{
    int width = read_int(), size = width * width;
    int *samples = allocate(size + TAPS), *weights = allocate(TAPS);
    unsigned char *image = allocate(size / 4 + 1);
    seed_random(read_int());
    for (int k = 0; k < TAPS; k++)
        weights[k] = (next_random() & 255) - 128;
    for (int i = 0; i < size + TAPS; i++)
        samples[i] = (next_random() & 255) - 128;
    filter(samples, weights, image, size);
    write_int_line(blur(image, width));
    return 0;
}
