#include "label/allocator.h"
#include "tests/unit/fixtures.h"
#include "tests/unit/suites.h"

#define PREFIXES 40
#define TAKEN 105

static uint32_t labels[PREFIXES], indexes[PREFIXES];
static bool is_bound[PREFIXES];

/* No label may have two prefixes, even for a moment. */
static void relabel(void *context, uint32_t prefix, uint32_t old_label, uint32_t label)
{
    (void)context;
    if (labels[prefix] != old_label || (label != NONE && ids_contain(labels, PREFIXES, label)))
        ck_abort_msg("prefix %u goes from %u to %u", prefix, old_label, label);
    labels[prefix] = label;
}

static bool is_taken(void *context, uint32_t label)
{
    (void)context;
    return label == TAKEN;
}

static bool has_right_label(uint32_t prefix)
{
    uint32_t users = 0, label = labels[prefix];
    for (uint32_t p = 0; p < PREFIXES; p++)
        users += is_bound[p] && indexes[p] == indexes[prefix];
    if (!is_bound[prefix])
        return label == NONE;
    if (users == 1 && indexes[prefix] < 20 && 100 + indexes[prefix] != TAKEN)
        return label == 100 + indexes[prefix];
    return label >= 90 && label <= 159 && (label < 100 || label > 119);
}

START_TEST(a_prefix_has_its_index_label_just_while_it_alone_has_the_index)
{
    struct allocator allocator = {{1, {{100, 119}}}, {1, {{90, 159}}}, relabel, is_taken};
    struct rng rng = {1};
    memset(labels, 0xff, sizeof labels);
    for (int step = 0; step < 5000; step++) {
        uint32_t prefix = rng_below(&rng, PREFIXES), index = rng_below(&rng, 26);
        indexes[prefix] = index == 25 ? NONE : index;
        is_bound[prefix] = rng_below(&rng, 2);
        if (is_bound[prefix])
            allocator_bind(&allocator, prefix, indexes[prefix]);
        else
            allocator_release(&allocator, prefix);
        for (uint32_t p = 0; p < PREFIXES; p++)
            if (!has_right_label(p))
                ck_abort_msg("step %d: prefix %u has %u", step, p, labels[p]);
    }
    allocator_free(&allocator);
}
END_TEST

START_TEST(a_freed_label_is_used_last_and_none_is_left_after_that)
{
    struct allocator allocator = {
        .dynamic = {1, {{104, 106}}}, .relabel = relabel, .is_taken = is_taken};
    memset(labels, 0xff, sizeof labels);
    allocator_bind(&allocator, 0, 7);
    allocator_release(&allocator, 0);
    for (uint32_t p = 0; p < 3; p++)
        allocator_bind(&allocator, p, NONE);
    ck_assert(labels[0] == 106 && labels[1] == 104 && labels[2] == NONE);
    allocator_free(&allocator);
}
END_TEST

void add_labels_tests(TCase *tests)
{
    tcase_add_test(tests, a_prefix_has_its_index_label_just_while_it_alone_has_the_index);
    tcase_add_test(tests, a_freed_label_is_used_last_and_none_is_left_after_that);
}
