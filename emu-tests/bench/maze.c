/* Twin of maze.pps. */
#include "support.h"

struct maze {
    int width, cells, tail;
    unsigned char *walls;
    int *distances, *queue;
};

static inline void visit(struct maze *maze, int cell, int distance)
{
    if (!maze->walls[cell] && maze->distances[cell] < 0) {
        maze->distances[cell] = distance;
        maze->queue[maze->tail++] = cell;
    }
}

static int explore(struct maze maze, int start)
{
    int total = 0, width = maze.width;
    for (int cell = 0; cell < maze.cells; cell++)
        maze.distances[cell] = -1;
    maze.tail = 0;
    visit(&maze, start, 0);
    for (int head = 0; head != maze.tail; head++) {
        int cell = maze.queue[head], x = cell % width, y = cell / width;
        int distance = maze.distances[cell] + 1;
        if (x > 0)
            visit(&maze, cell - 1, distance);
        if (x < width - 1)
            visit(&maze, cell + 1, distance);
        if (y > 0)
            visit(&maze, cell - width, distance);
        if (y < width - 1)
            visit(&maze, cell + width, distance);
        total += distance;
    }
    return total;
}

int main(void)
{
    struct maze maze;
    unsigned checksum = 0;
    maze.width = read_int();
    maze.cells = maze.width * maze.width;
    maze.walls = allocate(maze.cells / 4 + 1);
    maze.distances = allocate(maze.cells);
    maze.queue = allocate(maze.cells);
    seed_random(read_int());
    for (int cell = 0; cell < maze.cells; cell++)
        maze.walls[cell] = next_random() % 5 == 0;
    for (int round = 0; round < 8; round++)
        checksum = mix(checksum, explore(maze, next_random() % maze.cells));
    write_int_line(checksum);
    return 0;
}
