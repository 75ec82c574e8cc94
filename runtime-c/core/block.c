/* The index of blocks is a splay tree (Sleator and Tarjan, top-down): the blocks in use stay near
 * the root, it needs no memory beyond the blocks' own, and nothing recurses. */
#include "block.h"

static struct block *root;

/* Returns the new root: the block that starts at `key`, or else the nearest on one side of it. */
static struct block *splay(struct block *tree, uintptr_t key)
{
    struct block *passed[2] = {NULL, NULL}, **hole[2] = {&passed[0], &passed[1]};
    while (key != tree->start) {
        int way = key > tree->start;
        struct block *child = tree->child[way];
        if (child && key != child->start && (key > child->start) == way) {
            tree->child[way] = child->child[!way];
            child->child[!way] = tree;
            tree = child;
            child = tree->child[way];
        }
        if (!child)
            break;
        *hole[!way] = tree;
        hole[!way] = &tree->child[way];
        tree = child;
    }
    for (int side = 0; side < 2; side++) {
        *hole[side] = tree->child[side];
        tree->child[side] = passed[side];
    }
    return tree;
}

void vlisp_add_block(struct block *block)
{
    block->child[0] = block->child[1] = NULL;
    if (root) {
        root = splay(root, block->start);
        int way = block->start > root->start;
        block->child[way] = root->child[way];
        block->child[!way] = root;
        root->child[way] = NULL;
    }
    root = block;
}

void vlisp_remove_block(struct block *block)
{
    splay(root, block->start);
    root = block->child[1];
    if (block->child[0]) {
        root = splay(block->child[0], block->start);
        root->child[1] = block->child[1];
    }
}

struct block *vlisp_find_block(uintptr_t address)
{
    if (!root)
        return NULL;
    struct block *block = root = splay(root, address);
    if (block->start > address) {
        if (!root->child[0])
            return NULL;
        block = root->child[0] = splay(root->child[0], address);
    }
    return address - block->start <= block->bytes ? block : NULL;
}
