/* Twin of avl-tree.pps. */
#include "support.h"

enum { KEY_MASK = (1 << 11) - 1 };

struct node {
    int key, count, height;
    struct node *left, *right;
};

static inline int height(const struct node *tree)
{
    return tree ? tree->height : 0;
}

static inline struct node *update_height(struct node *tree)
{
    int left = height(tree->left), right = height(tree->right);
    tree->height = (left > right ? left : right) + 1;
    return tree;
}

static struct node *rotate_left(struct node *tree)
{
    struct node *top = tree->right;
    tree->right = top->left;
    top->left = update_height(tree);
    return update_height(top);
}

static struct node *rotate_right(struct node *tree)
{
    struct node *top = tree->left;
    tree->left = top->right;
    top->right = update_height(tree);
    return update_height(top);
}

static inline int lean(const struct node *tree)
{
    return height(tree->right) - height(tree->left);
}

static inline struct node *balance(struct node *tree)
{
    int slope = lean(tree);
    if (slope > 1) {
        if (lean(tree->right) < 0)
            tree->right = rotate_right(tree->right);
        return rotate_left(tree);
    }
    if (slope < -1) {
        if (lean(tree->left) > 0)
            tree->left = rotate_left(tree->left);
        return rotate_right(tree);
    }
    return update_height(tree);
}

static struct node *insert(struct node *tree, int key)
{
    if (!tree) {
        tree = allocate(5);
        *tree = (struct node){key, 1, 1, 0, 0};
        return tree;
    }
    if (key < tree->key) {
        tree->left = insert(tree->left, key);
    } else if (key > tree->key) {
        tree->right = insert(tree->right, key);
    } else {
        tree->count++;
        return tree;
    }
    return balance(tree);
}

static int occurrences(const struct node *tree, int key)
{
    while (tree) {
        if (key < tree->key)
            tree = tree->left;
        else if (key > tree->key)
            tree = tree->right;
        else
            return tree->count;
    }
    return 0;
}

static unsigned walk(const struct node *tree, unsigned checksum)
{
    for (; tree; tree = tree->right)
        checksum = mix(walk(tree->left, checksum), tree->key);
    return checksum;
}

int main(void)
{
    int size = read_int();
    struct node *tree = 0;
    seed_random(read_int());
    for (int i = 0; i < size; i++)
        tree = insert(tree, next_random() & KEY_MASK);
    unsigned checksum = walk(tree, 0);
    for (int i = 0; i < size; i++)
        checksum = mix(checksum, occurrences(tree, next_random() & KEY_MASK));
    write_int_line(checksum);
    return 0;
}
