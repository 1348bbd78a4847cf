#include "probe/leash.h"

uint32_t throttle_take(struct throttle *throttle, int64_t now_ns, uint32_t count)
{
    int64_t rate = throttle->rate, spent = throttle->spent_ns, from, taken;
    if (rate == RATE_UNLIMITED)
        return count;
    do {
        from = spent > now_ns ? spent : now_ns;
        if (from > now_ns + THROTTLE_BURST)
            return 0;
        int64_t room = (now_ns + THROTTLE_BURST - from) * rate / SECOND + 1;
        taken = room < count ? room : count;
    } while (!atomic_compare_exchange_weak(&throttle->spent_ns, &spent,
                                           from + (taken * SECOND + rate - 1) / rate));
    return (uint32_t)taken;
}
