/* The C half of calling-c.pps. */

int comes_before(int a, int b); /* exported by the PreScheme half */

void insertion_sort(int *items, int count)
{
    for (int sorted = 1; sorted < count; sorted++) {
        int item = items[sorted], place = sorted;
        for (; place > 0 && comes_before(item, items[place - 1]); place--)
            items[place] = items[place - 1];
        items[place] = item;
    }
}
