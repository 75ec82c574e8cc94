/* Twin of heapsort.pps. */
#include "support.h"

static void sift(int *heap, int parent, int end)
{
    int item = heap[parent];
    for (;;) {
        int child = 2 * parent + 1;
        if (child + 1 < end && heap[child] < heap[child + 1])
            child++;
        if (child >= end || item >= heap[child])
            break;
        heap[parent] = heap[child];
        parent = child;
    }
    heap[parent] = item;
}

static void sort(int *items, int size)
{
    for (int start = size / 2 - 1; start >= 0; start--)
        sift(items, start, size);
    for (int end = size - 1; end > 0; end--) {
        int top = items[0];
        items[0] = items[end];
        items[end] = top;
        sift(items, 0, end);
    }
}

static int search(const int *items, int size, int key)
{
    int low = 0, high = size;
    while (low < high) {
        int middle = (low + high) / 2;
        if (items[middle] < key)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

int main(void)
{
    int size = read_int();
    int *items = allocate(size);
    unsigned checksum = 0;
    seed_random(read_int());
    for (int i = 0; i < size; i++)
        items[i] = next_random();
    sort(items, size);
    for (int i = 0; i < size; i++)
        checksum = mix(checksum, search(items, size, next_random()));
    write_int_line(checksum);
    return 0;
}
