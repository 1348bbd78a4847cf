#include "correlate/loss_model.h"

struct term_list {
    struct term *items;
    uint32_t count;
    size_t capacity;
};

/* Terms from `first` on belong to one path; a cause that is there already is crossed again. */
static void add_term(struct term_list *terms, uint32_t first, uint32_t cause, uint32_t times)
{
    for (uint32_t t = first; t < terms->count; t++) {
        if (terms->items[t].id == cause) {
            terms->items[t].times += times;
            return;
        }
    }
    terms->items =
        array_reserve(terms->items, &terms->capacity, terms->count + 1, sizeof *terms->items);
    terms->items[terms->count++] = (struct term){cause, times};
}

uint32_t cable_cause(const struct loss_model *model, uint32_t element)
{
    if (!cause_is_element(model, element) || !is_fabric_link(model->topology, element))
        return NONE;
    uint32_t reverse = model->topology->links[element].reverse;
    return model->first_cable + (element < reverse ? element : reverse);
}

uint32_t cause_parts(const struct loss_model *model, uint32_t cause, uint32_t parts[static 2])
{
    parts[0] = cause;
    if (!cause_is_cable(model, cause))
        return 1;
    parts[0] = cause - model->first_cable;
    parts[1] = model->topology->links[parts[0]].reverse;
    return 2;
}

struct place cause_place(const struct loss_model *model, uint32_t cause)
{
    size_t length;
    return cause_is_element(model, cause) ? whole(cause)
                                          : *(const struct place *)intern_key(
                                                &model->parts, cause - model->first_part, &length);
}

static uint32_t blamable_parts(const struct loss_model *model, struct path path,
                               struct place parts[static MAX_PATH_PARTS])
{
    if (model->blame == BLAME_NO_ENTRIES)
        path.pinning.ends = 0;
    return path_parts(model->topology, path, parts);
}

/* Where no probe picks a cable by name, "whichever cable" is just the link. */
static void list_parts(struct loss_model *model, const struct results *results)
{
    const struct topology *topology = model->topology;
    bool *has_named_cable = xcalloc(topology->link_count, sizeof *has_named_cable);
    for (uint32_t r = 0; has_bundles(topology) && r < results->paths.count; r++) {
        struct path path = result_path(results, r);
        if (path.pinning.cable_hop)
            has_named_cable[path_link(topology, path, path.pinning.cable_hop)] = true;
    }
    for (uint32_t p = 0; p < model->path_count; p++) {
        struct place parts[MAX_PATH_PARTS];
        uint32_t count = blamable_parts(model, result_path(results, model->paths[p].result), parts),
                 id;
        for (uint32_t i = 0; i < count; i++)
            if (parts[i].cable != HASHED_CABLE || has_named_cable[parts[i].element])
                intern_add(&model->parts, &parts[i], sizeof parts[i], &id);
    }
    free(has_named_cable);
}

/* Lists those of the path's parts that are causes, and returns how many. */
static uint32_t part_causes(const struct loss_model *model, struct path path,
                            uint32_t causes[static MAX_PATH_PARTS])
{
    struct place parts[MAX_PATH_PARTS];
    uint32_t count = 0;
    for (uint32_t i = blamable_parts(model, path, parts); i-- > 0;) {
        uint32_t part = intern_find(&model->parts, &parts[i], sizeof parts[i]);
        if (part != NONE)
            causes[count++] = model->first_part + part;
    }
    return count;
}

static void list_lossy_paths(struct loss_model *model, const struct results *results)
{
    size_t capacity = 0;
    for (uint32_t r = 0; r < results->paths.count; r++) {
        model->probed_paths += results->counts[r].sent > 0;
        if (!lost_of(&results->counts[r]))
            continue;
        model->paths =
            array_reserve(model->paths, &capacity, model->path_count + 1, sizeof *model->paths);
        model->paths[model->path_count++] =
            (struct lossy_path){r, model->weight * (double)lost_of(&results->counts[r])};
    }
}

static void add_terms(struct loss_model *model, uint32_t lossy, struct path path,
                      struct term_list *terms)
{
    uint32_t causes[MAX_PATH_ELEMENTS + MAX_PATH_PARTS], first = terms->count;
    uint32_t count = path_elements(model->topology, path, causes);
    count += part_causes(model, path, causes + count);
    for (uint32_t i = 0; i < count; i++) {
        add_term(terms, first, causes[i], 1);
        if (cable_cause(model, causes[i]) != NONE)
            add_term(terms, first, cable_cause(model, causes[i]), 1);
    }
    add_term(terms, first, model->first_path + lossy, 1);
    add_term(terms, first, model->background, path.length - 1);
    model->paths[lossy].rate = LEAST_BACKGROUND * (path.length - 1);
    model->paths[lossy].first_term = first;
    model->paths[lossy].term_count = terms->count - first;
}

/* A cable with a direction that lost nothing is no better than its other link. */
static bool is_candidate(const struct loss_model *model, uint32_t cause)
{
    if (cause_is_path(model, cause) && model->probed_paths == 1)
        return false; /* there is no other path to show that its links are well */
    uint32_t parts[2], count = cause_parts(model, cause, parts);
    return cause_of(model, parts[0])->term_count && cause_of(model, parts[count - 1])->term_count &&
           cause_of(model, cause)->term_count;
}

/* Gives a slot to the background and to each cause that has terms, and room for its terms. */
static void make_causes(struct loss_model *model, uint32_t term_count)
{
    uint32_t *counts = xcalloc(model->background + 1, sizeof *counts), slots = 2;
    for (uint32_t t = 0; t < term_count; t++)
        slots += !counts[model->path_terms[t].id]++;
    model->causes = xcalloc(slots, sizeof *model->causes);
    for (uint32_t c = 0, slot = 0, next = 0; c <= model->background; c++) {
        if (!counts[c] && c != model->background)
            continue;
        model->causes[++slot].first_term = next;
        next += counts[c];
        counts[c] = slot;
    }
    model->slots = counts;
    cause_of(model, model->background)->rate = LEAST_BACKGROUND;
}

static void index_by_cause(struct loss_model *model, const struct path_index *index,
                           uint32_t term_count)
{
    model->cause_terms = xcalloc(term_count, sizeof *model->cause_terms);
    for (uint32_t p = 0; p < model->path_count; p++) {
        const struct lossy_path *path = &model->paths[p];
        const struct term *terms = model->path_terms + path->first_term;
        double lost_a_link = path->lost / index->outlines[path->result].links;
        for (uint32_t t = 0; t < path->term_count; t++) {
            struct cause *cause = cause_of(model, terms[t].id);
            model->cause_terms[cause->first_term + cause->term_count++] =
                (struct term){p, terms[t].times};
            cause->lost += path->lost;
            cause->exposure += lost_a_link * terms[t].times;
        }
    }
    for (uint32_t c = 0; c < model->background; c++)
        if (model->slots[c] && is_candidate(model, c))
            id_list_add(&model->candidates, c);
}

static uint64_t received_on(const struct results *results, struct id_run paths)
{
    uint64_t received = 0;
    for (uint32_t i = 0; i < paths.count; i++)
        received += results->counts[paths.ids[i]].received;
    return received;
}

static bool is_probed(const struct results *results, struct id_run paths)
{
    for (uint32_t i = 0; i < paths.count; i++)
        if (results->counts[paths.ids[i]].sent)
            return true;
    return false;
}

static void count_element_survivals(struct loss_model *model, const struct results *results,
                                    const struct path_index *index)
{
    for (uint32_t e = 0; e < model->first_cable; e++) {
        struct id_run over = id_lists_get(&index->over, e);
        model->probed_elements += is_probed(results, over);
        if (!model->slots[e])
            continue;
        double survivals =
            model->weight * (double)(received_on(results, over) +
                                     received_on(results, id_lists_get(&index->again, e)));
        cause_of(model, e)->survivals = survivals;
        /* A cable is a candidate only if both its links get here. */
        if (cable_cause(model, e) != NONE)
            cause_of(model, cable_cause(model, e))->survivals += survivals;
    }
}

static void count_other_survivals(struct loss_model *model, const struct results *results,
                                  const struct path_index *index)
{
    for (uint32_t r = 0, lossy = 0; r < results->paths.count; r++) {
        double received = model->weight * (double)results->counts[r].received;
        uint32_t causes[MAX_PATH_PARTS];
        uint32_t count =
            model->parts.count ? part_causes(model, result_path(results, r), causes) : 0;
        for (uint32_t i = 0; i < count; i++)
            cause_of(model, causes[i])->survivals += received;
        if (lost_of(&results->counts[r]))
            cause_of(model, model->first_path + lossy++)->survivals = received;
        cause_of(model, model->background)->survivals += received * index->outlines[r].links;
    }
}

void loss_model_init(struct loss_model *model, const struct topology *topology,
                     const struct results *results, enum blame blame, double weight)
{
    *model = (struct loss_model){
        .topology = topology,
        .blame = blame,
        .weight = weight,
        .first_cable = element_count(topology),
        .first_part = element_count(topology) + topology->link_count,
    };
    list_lossy_paths(model, results);
    list_parts(model, results);
    model->first_path = model->first_part + model->parts.count;
    model->background = model->first_path + model->path_count;

    struct term_list terms = {.items = xcalloc(1, sizeof *terms.items), .capacity = 1};
    for (uint32_t p = 0; p < model->path_count; p++)
        add_terms(model, p, result_path(results, model->paths[p].result), &terms);
    model->path_terms = terms.items;
    make_causes(model, terms.count);

    const struct path_index *index = results_index(topology, results);
    index_by_cause(model, index, terms.count);
    count_element_survivals(model, results, index);
    count_other_survivals(model, results, index);
}

void loss_model_free(struct loss_model *model)
{
    free(model->causes);
    free(model->slots);
    free(model->paths);
    free(model->path_terms);
    free(model->cause_terms);
    id_list_free(&model->candidates);
    intern_free(&model->parts);
}
