/* Twin of particles.pps. */
#include "support.h"

struct particle {
    int x, y, dx, dy;
    struct particle *next;
};

struct box {
    int side, gravity, bounces;
};

static inline int is_outside(const struct box *box, int position)
{
    return position < 0 || position >= box->side;
}

static inline int bounce(struct box *box, int speed)
{
    box->bounces++;
    return -speed;
}

static inline void move(struct box *box, struct particle *p)
{
    p->dy -= box->gravity;
    if (is_outside(box, p->x + p->dx))
        p->dx = bounce(box, p->dx);
    if (is_outside(box, p->y + p->dy))
        p->dy = bounce(box, p->dy);
    p->x += p->dx;
    p->y += p->dy;
}

static int step(struct box *box, struct particle *particles)
{
    int energy = 0;
    for (struct particle *p = particles; p; p = p->next) {
        move(box, p);
        energy += __builtin_abs(p->dx) + __builtin_abs(p->dy);
    }
    return energy;
}

static struct particle *scatter(int count)
{
    struct particle *particles = 0;
    for (int i = 0; i < count; i++) {
        int bits = next_random();
        struct particle *p = allocate(5);
        *p = (struct particle){bits & 4095, bits >> 12 & 4095, (bits >> 24) - 64, 0, particles};
        particles = p;
    }
    return particles;
}

int main(void)
{
    int count = read_int();
    struct box *box = allocate(3);
    *box = (struct box){read_int(), 3, 0};
    struct particle *particles = scatter(count);
    unsigned checksum = 0;
    for (int time = 0; time < 200; time++)
        checksum = mix(checksum, step(box, particles));
    write_int_line(checksum);
    write_int_line(box->bounces);
    return 0;
}
