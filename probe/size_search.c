#include "probe/size_search.h"

#define MOST_DOUBTS 2

/* On another path the same link sees the probe with up to so many more or fewer bytes of labels. */
#define HINT_SLACK 4

static int larger(int a, int b)
{
    return a > b ? a : b;
}

static int smaller(int a, int b)
{
    return a < b ? a : b;
}

uint16_t size_search_next(const struct size_search *search, const struct size_search *hint,
                          uint16_t least, uint16_t most, struct rng *rng)
{
    if (!search->smallest_failed)
        return most;
    int low = larger(search->largest_passed + 1, least), high = search->smallest_failed - 1;
    if (low > high)
        return search->smallest_failed; /* until it passes, as after a repair */
    int hinted_low = larger(low, hint->largest_passed - HINT_SLACK);
    int hinted_high = smaller(high, hint->smallest_failed + HINT_SLACK);
    if (hint->smallest_failed && hinted_low <= hinted_high) {
        low = hinted_low;
        high = hinted_high;
    }
    return (uint16_t)(low + (int)rng_below(rng, (uint32_t)(high - low + 1)));
}

void size_search_note(struct size_search *search, uint16_t size, bool passed)
{
    if (passed) {
        search->doubts = size < search->largest_passed ? search->doubts : 0;
        search->largest_passed = (uint16_t)larger(search->largest_passed, size);
        if (size >= search->smallest_failed)
            search->smallest_failed = 0;
    } else if (size > search->largest_passed) {
        if (!search->smallest_failed || size < search->smallest_failed)
            search->smallest_failed = size;
    } else if (++search->doubts >= MOST_DOUBTS) {
        *search = (struct size_search){.smallest_failed = size};
    }
}
