#include "probe/steer_choice.h"

#include <string.h>

#include "base/memory.h"

#define RAMP_STEPS 10

static bool is_same_path(const struct steer_path *a, const struct steer_path *b)
{
    return address_equal(&a->address, &b->address) && address_equal(&a->address6, &b->address6) &&
           memcmp(&a->stack, &b->stack, sizeof a->stack) == 0 &&
           memcmp(a->sids.items, b->sids.items, sizeof a->sids.items) == 0;
}

void choice_inherit(struct steer_destination *to, const struct steer_destination *before)
{
    uint8_t places[STEER_SLOTS];
    uint32_t kept = 0;
    memset(places, NO_PATH, sizeof places);
    for (uint32_t old = 0; old < before->path_count; old++)
        for (uint32_t p = 0; p < to->path_count && places[old] == NO_PATH; p++)
            if (is_same_path(&before->paths[old], &to->paths[p])) {
                to->paths[p].standing = before->paths[old].standing;
                to->paths[p].returned_ns = before->paths[old].returned_ns;
                places[old] = (uint8_t)p;
                kept++;
            }
    to->is_decided = before->is_decided && kept;
    for (uint32_t slot = 0; slot < STEER_SLOTS; slot++)
        to->slots[slot] = places[before->slots[slot]];
}

static enum harm least_harm(const struct steer_destination *to)
{
    enum harm least = HARM_TOTAL;
    for (uint32_t p = 0; p < to->path_count; p++)
        least = to->paths[p].harm < least ? to->paths[p].harm : least;
    return least;
}

/* Of paths that are as bad, one that is out stays out. */
static uint32_t badness(const struct steer_path *path)
{
    return 2 * path->harm + (path->standing == PATH_OUT);
}

/* A path goes only if there is a better one. So the last stays, as do all that share one fault. */
static void choose_out(const struct steer_destination *to, double most_out, bool *is_out)
{
    enum harm least = least_harm(to);
    for (uint32_t room = (uint32_t)(most_out * to->path_count + 1e-9); room; room--) {
        uint32_t worst = NONE;
        for (uint32_t p = 0; p < to->path_count; p++)
            if (!is_out[p] && to->paths[p].harm > least &&
                (worst == NONE || badness(&to->paths[p]) > badness(&to->paths[worst])))
                worst = p;
        if (worst == NONE)
            return;
        is_out[worst] = true;
    }
}

/* Returns the path's weight for now. */
static uint32_t stand(struct steer_path *path, bool is_out, int64_t ramp_ns, int64_t now_ns)
{
    if (is_out || path->harm) {
        path->standing = is_out ? PATH_OUT : PATH_HELD_IN;
        return is_out ? 0 : path->weight * RAMP_STEPS;
    }
    if (path->standing == PATH_OUT)
        path->returned_ns = now_ns;
    int64_t back_ns = now_ns - path->returned_ns;
    bool was_away = path->standing == PATH_OUT || path->standing == PATH_RETURNING;
    path->standing = was_away && back_ns < ramp_ns ? PATH_RETURNING : PATH_IN;
    return path->weight * (path->standing == PATH_IN
                               ? RAMP_STEPS
                               : 1 + (uint32_t)(back_ns * (RAMP_STEPS - 1) / ramp_ns));
}

/* Rounds the running sum. The offset spreads the odd slots of many destinations over all paths. */
static void share_out(const uint32_t *weights, uint32_t count, uint32_t offset, int *quotas)
{
    uint64_t total = 0, sum = 0, given = 0;
    for (uint32_t p = 0; p < count; p++)
        total += weights[p];
    for (uint32_t p = 0; p < count && total; p++) {
        sum += weights[p];
        uint64_t due = (sum * STEER_SLOTS + total * offset / 256) / total;
        quotas[p] = (int)(due - given);
        given = due;
    }
}

/* The slots as they lie with equal weights: one run a path, which makes the shortest route. */
static void lay_homes(uint32_t count, uint32_t offset, uint8_t *homes)
{
    uint32_t weights[STEER_SLOTS];
    int quotas[STEER_SLOTS] = {0};
    for (uint32_t p = 0; p < count; p++)
        weights[p] = 256;
    share_out(weights, count, offset, quotas);
    for (uint32_t p = 0; p < count; homes += quotas[p++])
        memset(homes, (int)p, (size_t)quotas[p]);
}

static void give(uint8_t *slot, uint8_t path, int *wants)
{
    if (*slot != NO_PATH)
        wants[*slot]++;
    wants[ *slot = path]--;
}

static bool is_spare(uint8_t path, const int *wants)
{
    return path == NO_PATH || wants[path] < 0;
}

static void move_slots(struct steer_destination *to, const uint32_t *weights)
{
    uint32_t offset = (uint32_t)(hash_bytes(to->name, strlen(to->name)) % 256);
    uint8_t homes[STEER_SLOTS] = {0}, *slots = to->slots, needy = 0;
    int wants[STEER_SLOTS] = {0};
    lay_homes(to->path_count, offset, homes);
    share_out(weights, to->path_count, offset, wants);
    for (uint32_t s = 0; s < STEER_SLOTS; s++)
        if (slots[s] != NO_PATH)
            wants[slots[s]]--;
    /* Slots go home if they can. Then those that are away move, before any leaves its home. */
    for (uint32_t s = 0; s < STEER_SLOTS; s++)
        if (is_spare(slots[s], wants) && wants[homes[s]] > 0)
            give(&slots[s], homes[s], wants);
    for (int may_leave = 0; may_leave <= 1; may_leave++)
        for (uint32_t s = 0; s < STEER_SLOTS; s++) {
            while (needy < to->path_count && wants[needy] <= 0)
                needy++;
            if (is_spare(slots[s], wants) && (may_leave || slots[s] != homes[s]))
                give(&slots[s], needy, wants);
        }
}

struct choice_news choice_update(struct steer_destination *to, const struct steer_rules *rules,
                                 int64_t now_ns)
{
    struct choice_news news = {.standings = !to->is_decided};
    bool is_out[STEER_SLOTS] = {0};
    uint32_t weights[STEER_SLOTS] = {0};
    uint8_t before[STEER_SLOTS];
    choose_out(to, rules->most_out, is_out);
    for (uint32_t p = 0; p < to->path_count; p++) {
        enum standing old = to->paths[p].standing;
        weights[p] = stand(&to->paths[p], is_out[p], rules->ramp_ns, now_ns);
        news.standings |= to->paths[p].standing != old;
    }
    if (!to->is_decided)
        memset(to->slots, NO_PATH, sizeof to->slots);
    memcpy(before, to->slots, sizeof before);
    move_slots(to, weights);
    news.slots = memcmp(before, to->slots, sizeof before) != 0;
    to->is_decided = true;
    return news;
}

static const char *remark(const struct steer_path *path, bool has_better)
{
    bool is_drained = path->harm == HARM_DRAINED;
    if (path->standing == PATH_OUT)
        return is_drained ? " (drained)" : " (faulty)";
    if (path->standing != PATH_HELD_IN)
        return path->standing == PATH_RETURNING ? " (returning)" : "";
    if (has_better)
        return is_drained ? " (drained, held in by --max-out)" : " (faulty, held in by --max-out)";
    return is_drained ? " (drained, but none is better)" : " (faulty, but none is better)";
}

char *choice_describe(const struct steer_destination *to)
{
    struct buffer text = {0};
    enum harm least = least_harm(to);
    buffer_printf(&text, "%s", to->name);
    for (int are_out = 0; are_out <= 1; are_out++) {
        const char *lead = are_out ? "; not by " : " by ";
        for (const struct steer_path *path = to->paths; path < to->paths + to->path_count; path++)
            if ((path->standing == PATH_OUT) == are_out) {
                buffer_printf(&text, "%s%s%s", lead, path->name, remark(path, path->harm > least));
                lead = ", ";
            }
    }
    return text.bytes;
}
