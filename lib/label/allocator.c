#include "label/allocator.h"

#include <string.h>

/* A freed label rests behind so many others, as neighbours may still send it for a moment. */
#define RESTING_LABELS 1024

static uint32_t take_dynamic(struct allocator *allocator)
{
    struct id_list *freed = &allocator->freed;
    while (freed->count - allocator->first_freed <= RESTING_LABELS) {
        uint32_t label = srgb_label(&allocator->dynamic, allocator->fresh);
        if (label == NONE)
            break;
        allocator->fresh++;
        if (!srgb_holds(&allocator->srgb, label) && !allocator->is_taken(allocator->context, label))
            return label;
    }
    if (allocator->first_freed == freed->count)
        return NONE;
    uint32_t label = freed->ids[allocator->first_freed++];
    if (allocator->first_freed > freed->count / 2) {
        freed->count -= allocator->first_freed;
        memmove(freed->ids, freed->ids + allocator->first_freed, freed->count * sizeof *freed->ids);
        allocator->first_freed = 0;
    }
    return label;
}

static bool is_in_range(const struct allocator *allocator, uint32_t index)
{
    return srgb_label(&allocator->srgb, index) != NONE;
}

static enum label_basis basis_of(const struct allocator *allocator, uint32_t index)
{
    if (!is_in_range(allocator, index))
        return index == NONE ? LABEL_NO_INDEX : LABEL_OUT_OF_RANGE;
    return allocator->bindings[allocator->claimants[index] - 1].next_claimant ? LABEL_SHARED_INDEX
                                                                              : LABEL_INDEXED;
}

enum label_basis allocator_basis(const struct allocator *allocator, uint32_t prefix)
{
    return prefix < allocator->count && allocator->bindings[prefix].label != NONE
               ? basis_of(allocator, allocator->bindings[prefix].index)
               : LABEL_UNBOUND;
}

static bool has_dynamic(const struct allocator *allocator, const struct binding *binding)
{
    return binding->label != NONE && !srgb_holds(&allocator->srgb, binding->label);
}

static void set_label(struct allocator *allocator, uint32_t prefix, uint32_t label)
{
    struct binding *binding = &allocator->bindings[prefix];
    uint32_t old_label = binding->label;
    if (label == old_label)
        return;
    if (has_dynamic(allocator, binding))
        id_list_add(&allocator->freed, old_label);
    binding->label = label;
    allocator->relabel(allocator->context, prefix, old_label, label);
}

static void settle(struct allocator *allocator, uint32_t prefix)
{
    const struct binding *binding = &allocator->bindings[prefix];
    uint32_t indexed = srgb_label(&allocator->srgb, binding->index);
    if (basis_of(allocator, binding->index) == LABEL_INDEXED &&
        !allocator->is_taken(allocator->context, indexed))
        set_label(allocator, prefix, indexed);
    else if (!has_dynamic(allocator, binding) ||
             allocator->is_taken(allocator->context, binding->label))
        set_label(allocator, prefix, take_dynamic(allocator));
}

/* Whoever is left with the index alone goes back to its label. */
static void give_up_index(struct allocator *allocator, uint32_t prefix)
{
    struct binding *binding = &allocator->bindings[prefix];
    uint32_t index = binding->index;
    binding->index = NONE;
    if (!is_in_range(allocator, index))
        return;
    uint32_t *link = &allocator->claimants[index];
    while (*link != prefix + 1)
        link = &allocator->bindings[*link - 1].next_claimant;
    *link = binding->next_claimant;
    binding->next_claimant = 0;
    if (allocator->claimants[index])
        settle(allocator, allocator->claimants[index] - 1);
}

void allocator_bind(struct allocator *allocator, uint32_t prefix, uint32_t index)
{
    if (!allocator->claimants)
        allocator->claimants = xcalloc(srgb_size(&allocator->srgb), sizeof *allocator->claimants);
    allocator->bindings = array_reserve(allocator->bindings, &allocator->capacity, prefix + 1,
                                        sizeof *allocator->bindings);
    while (allocator->count <= prefix)
        allocator->bindings[allocator->count++] = (struct binding){NONE, NONE, 0};

    struct binding *binding = &allocator->bindings[prefix];
    if (binding->index != index) {
        give_up_index(allocator, prefix);
        binding->index = index;
        if (is_in_range(allocator, index)) {
            binding->next_claimant = allocator->claimants[index];
            allocator->claimants[index] = prefix + 1;
        }
        if (binding->next_claimant)
            settle(allocator, binding->next_claimant - 1);
    }
    settle(allocator, prefix);
}

void allocator_release(struct allocator *allocator, uint32_t prefix)
{
    if (prefix >= allocator->count)
        return;
    give_up_index(allocator, prefix);
    set_label(allocator, prefix, NONE);
}

void allocator_free(struct allocator *allocator)
{
    free(allocator->bindings);
    free(allocator->claimants);
    id_list_free(&allocator->freed);
}
