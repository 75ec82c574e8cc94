/* Twin of dijkstra.pps. */
#include "support.h"

enum { DEGREE = 4, SOURCES = 6, FAR = 0x7fffffff };

static int node_count, *targets, *weights, *distances;
static int *heap_keys, *heap_nodes, heap_size;

static inline void heap_place(int index, int key, int node)
{
    heap_keys[index] = key;
    heap_nodes[index] = node;
}

static inline void heap_insert(int key, int node)
{
    int hole = heap_size++;
    while (hole > 0) {
        int parent = (hole - 1) / 2;
        if (key >= heap_keys[parent])
            break;
        heap_place(hole, heap_keys[parent], heap_nodes[parent]);
        hole = parent;
    }
    heap_place(hole, key, node);
}

static inline void heap_remove_first(void)
{
    int size = --heap_size, key = heap_keys[size], node = heap_nodes[size], hole = 0, child;
    while ((child = 2 * hole + 1) < size) {
        if (child + 1 < size && heap_keys[child + 1] < heap_keys[child])
            child++;
        if (heap_keys[child] >= key)
            break;
        heap_place(hole, heap_keys[child], heap_nodes[child]);
        hole = child;
    }
    heap_place(hole, key, node);
}

static inline void relax_edges(int node, int distance)
{
    for (int edge = node * DEGREE; edge < (node + 1) * DEGREE; edge++) {
        int target = targets[edge], further = distance + weights[edge];
        if (further < distances[target]) {
            distances[target] = further;
            heap_insert(further, target);
        }
    }
}

static unsigned search(int source, unsigned checksum)
{
    for (int node = 0, count = node_count; node < count; node++)
        distances[node] = FAR;
    distances[source] = 0;
    heap_insert(0, source);
    while (heap_size) {
        int distance = heap_keys[0], node = heap_nodes[0];
        heap_remove_first();
        if (distance == distances[node]) {
            relax_edges(node, distance);
            checksum = mix(checksum, distance);
        }
    }
    return checksum;
}

int main(void)
{
    int edge_count = (node_count = read_int()) * DEGREE;
    unsigned checksum = 0;
    targets = allocate(edge_count);
    weights = allocate(edge_count);
    distances = allocate(node_count);
    heap_keys = allocate(edge_count + 1);
    heap_nodes = allocate(edge_count + 1);
    seed_random(read_int());
    for (int edge = 0; edge < edge_count; edge++) {
        targets[edge] = next_random() % node_count;
        weights[edge] = (next_random() & 255) + 1;
    }
    for (int source = 0; source < SOURCES; source++)
        checksum = search(source, checksum);
    write_int_line(checksum);
    return 0;
}
