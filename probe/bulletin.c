#include "probe/bulletin.h"

#include <string.h>

#include "base/json.h"

/* A smaller error is only noise. */
#define CLOCK_TOLERANCE (3 * MILLISECOND)

void bulletin_init(struct bulletin *bulletin)
{
    memset(bulletin, 0, sizeof *bulletin);
    pthread_mutex_init(&bulletin->lock, NULL);
}

void bulletin_free(struct bulletin *bulletin)
{
    bulletin_clear_aims(bulletin);
    pthread_mutex_destroy(&bulletin->lock);
}

/*
 * The collector read its clock at some time during the exchange, which bounds the offset on both
 * sides. Moving no further than into those bounds, a slow exchange cannot spoil a good reading.
 */
void bulletin_note_clock(struct bulletin *bulletin, const json_t *body, int64_t asked_ns,
                         int64_t now_ns)
{
    int64_t read_ns = (int64_t)(get_count(body, "now_ms") % (1LL << 42)) * MILLISECOND;
    if (!read_ns)
        return;
    int64_t least = read_ns - now_ns, most = read_ns - asked_ns;
    pthread_mutex_lock(&bulletin->lock);
    if (!bulletin->knows_clock || bulletin->clock_offset_ns < least - CLOCK_TOLERANCE)
        bulletin->clock_offset_ns = least;
    else if (bulletin->clock_offset_ns > most + CLOCK_TOLERANCE)
        bulletin->clock_offset_ns = most;
    bulletin->knows_clock = true;
    pthread_mutex_unlock(&bulletin->lock);
}

int64_t bulletin_now(const struct bulletin *bulletin)
{
    return monotonic_ns() + bulletin->clock_offset_ns;
}

/* That plan's, or else the stalest. */
static struct posted_aim *find_aim(struct bulletin *bulletin, uint64_t plan_id)
{
    struct posted_aim *stalest = bulletin->aims;
    for (struct posted_aim *aim = bulletin->aims; aim < bulletin->aims + MOST_JOBS; aim++) {
        if (aim->plan_id == plan_id)
            return aim;
        stalest = aim->noted_ns < stalest->noted_ns ? aim : stalest;
    }
    return stalest;
}

void bulletin_note_aim(struct bulletin *bulletin, const json_t *body)
{
    const json_t *list = json_object_get(body, "aim");
    uint64_t plan_id = plan_id_in(body);
    bulletin->answered_plan_id = plan_id;
    bulletin->answer_count++;
    pthread_mutex_lock(&bulletin->lock);
    struct posted_aim *aim = find_aim(bulletin, plan_id);
    aim->plan_id = plan_id;
    aim->noted_ns = monotonic_ns();
    aim->paths.count = 0;
    for (size_t i = 0; i < json_array_size(list); i++)
        id_list_add(&aim->paths, (uint32_t)json_integer_value(json_array_get(list, i)));
    pthread_mutex_unlock(&bulletin->lock);
}

void bulletin_clear_aims(struct bulletin *bulletin)
{
    pthread_mutex_lock(&bulletin->lock);
    for (size_t i = 0; i < MOST_JOBS; i++)
        id_list_free(&bulletin->aims[i].paths);
    pthread_mutex_unlock(&bulletin->lock);
}

bool bulletin_read_aim(struct bulletin *bulletin, uint64_t plan_id, struct id_list *paths)
{
    pthread_mutex_lock(&bulletin->lock);
    const struct posted_aim *aim = find_aim(bulletin, plan_id);
    uint32_t count = aim->plan_id == plan_id ? aim->paths.count : 0;
    bool changes = count != paths->count ||
                   (count && memcmp(paths->ids, aim->paths.ids, count * sizeof *paths->ids) != 0);
    if (changes)
        paths->count = 0;
    for (uint32_t i = 0; changes && i < count; i++)
        id_list_add(paths, aim->paths.ids[i]);
    pthread_mutex_unlock(&bulletin->lock);
    return changes;
}
