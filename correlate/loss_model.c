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

/* For each lossy path. Where no probe picks a cable by name, "whichever cable" is just the link. */
static struct id_lists list_parts(struct loss_model *model)
{
    const struct topology *topology = model->topology;
    bool *has_named_cable = xcalloc(topology->link_count, sizeof *has_named_cable);
    for (uint32_t r = 0; has_bundles(topology) && r < model->results->paths.count; r++) {
        struct path path = result_path(model->results, r);
        if (path.pinning.cable_hop)
            has_named_cable[path_link(topology, path, path.pinning.cable_hop)] = true;
    }
    struct id_lists lists = {0};
    for (uint32_t p = 0; p < model->path_count; p++) {
        struct path path = result_path(model->results, model->paths[p].result);
        struct place parts[MAX_PATH_PARTS];
        uint32_t ids[MAX_PATH_PARTS], kept = 0;
        if (model->blame == BLAME_NO_ENTRIES)
            path.pinning.ends = 0;
        for (uint32_t i = 0, count = path_parts(topology, path, parts); i < count; i++)
            if (parts[i].cable != HASHED_CABLE || has_named_cable[parts[i].element])
                intern_add(&model->parts, &parts[i], sizeof parts[i], &ids[kept++]);
        id_lists_add(&lists, ids, kept);
    }
    free(has_named_cable);
    return lists;
}

static void list_lossy_paths(struct loss_model *model, const struct path_index *index)
{
    size_t capacity = 0;
    for (uint32_t r = 0; r < model->results->paths.count; r++) {
        const struct path_counts *counts = &model->results->counts[r];
        model->probed_paths += counts->sent > 0;
        if (!lost_of(counts))
            continue;
        uint32_t links = index->outlines[r].links;
        model->paths =
            array_reserve(model->paths, &capacity, model->path_count + 1, sizeof *model->paths);
        model->paths[model->path_count++] = (struct lossy_path){
            .result = r,
            .links = links,
            .lost = model->weight * (double)lost_of(counts),
            .rate = LEAST_BACKGROUND * links,
            .log_loss = log_loss(LEAST_BACKGROUND * links),
        };
    }
}

static void add_element_terms(const struct loss_model *model, struct id_run elements,
                              struct term_list *terms, uint32_t first)
{
    for (uint32_t i = 0; i < elements.count; i++) {
        uint32_t cable = cable_cause(model, elements.ids[i]);
        add_term(terms, first, elements.ids[i], 1);
        if (cable != NONE)
            add_term(terms, first, cable, 1);
    }
}

static void add_terms(struct loss_model *model, const struct path_index *index, uint32_t lossy,
                      struct id_run parts, struct term_list *terms)
{
    struct lossy_path *path = &model->paths[lossy];
    uint32_t first = path->first_term = terms->count;
    add_element_terms(model, id_lists_get(&index->crossed, path->result), terms, first);
    add_element_terms(model, id_lists_get(&index->recrossed, path->result), terms, first);
    for (uint32_t i = parts.count, first_part = terms->count; i-- > 0;)
        add_term(terms, first_part, model->first_part + parts.ids[i], 1);
    add_term(terms, terms->count, model->first_path + lossy, 1);
    add_term(terms, terms->count, model->background, path->links);
    path->term_count = terms->count - first;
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

static void index_by_cause(struct loss_model *model, uint32_t term_count)
{
    model->cause_terms = xcalloc(term_count, sizeof *model->cause_terms);
    for (uint32_t p = 0; p < model->path_count; p++) {
        const struct lossy_path *path = &model->paths[p];
        const struct term *terms = model->path_terms + path->first_term;
        double lost_a_link = path->lost / path->links;
        double received = model->weight * (double)model->results->counts[path->result].received;
        for (uint32_t t = 0; t < path->term_count; t++) {
            struct cause *cause = cause_of(model, terms[t].id);
            model->cause_terms[cause->first_term + cause->term_count++] =
                (struct term){p, terms[t].times};
            cause->lost += path->lost;
            cause->survivals += received * terms[t].times;
            cause->exposure += lost_a_link * terms[t].times;
        }
    }
    for (uint32_t c = 0; c < model->background; c++)
        if (model->slots[c] && is_candidate(model, c))
            id_list_add(&model->candidates, c);
}

static void add_survivals(struct id_run elements, double received, double *by_element)
{
    for (uint32_t i = 0; i < elements.count; i++)
        by_element[elements.ids[i]] += received;
}

/* Adds the survivals of the paths that lost nothing, but not to parts. */
static void add_clean_paths(struct loss_model *model, const struct path_index *index)
{
    const struct results *results = model->results;
    double *by_element = xcalloc(model->first_cable, sizeof *by_element), crossings = 0;
    for (uint32_t r = 0; r < results->paths.count; r++) {
        double received = model->weight * (double)results->counts[r].received;
        if (lost_of(&results->counts[r]))
            continue;
        add_survivals(id_lists_get(&index->crossed, r), received, by_element);
        add_survivals(id_lists_get(&index->recrossed, r), received, by_element);
        crossings += received * index->outlines[r].links;
    }
    cause_of(model, model->background)->survivals += crossings;
    for (uint32_t e = 0; e < model->first_cable; e++) {
        model->probed_elements += model->slots[e] || by_element[e] > 0;
        if (!model->slots[e])
            continue;
        cause_of(model, e)->survivals += by_element[e];
        /* A cable is a candidate only if both its links get here. */
        if (cable_cause(model, e) != NONE)
            cause_of(model, cable_cause(model, e))->survivals += by_element[e];
    }
    free(by_element);
}

void count_survivals(struct loss_model *model, uint32_t id)
{
    if (id < model->first_part || id >= model->first_path ||
        model->is_counted[id - model->first_part])
        return;
    model->is_counted[id - model->first_part] = true;
    const struct topology *topology = model->topology;
    const struct path_index *index = results_index(topology, model->results);
    struct place part = cause_place(model, id);
    /* A path that uses an entry also passes the switch that it is for. */
    uint32_t also =
        part.target < topology->node_count ? node_element(topology, part.target) : part.element;
    struct id_run over = id_lists_get(&index->over, part.element),
                  others = id_lists_get(&index->over, also);
    for (uint32_t i = 0, j = 0; i < over.count; i++) {
        uint32_t r = over.ids[i];
        while (j < others.count && others.ids[j] < r)
            j++;
        if (j < others.count && others.ids[j] == r && !lost_of(&model->results->counts[r]))
            cause_of(model, id)->survivals +=
                model->weight * (double)model->results->counts[r].received *
                path_crossings(topology, result_path(model->results, r), part);
    }
}

void loss_model_init(struct loss_model *model, const struct topology *topology,
                     const struct results *results, enum blame blame, double weight)
{
    *model = (struct loss_model){
        .topology = topology,
        .results = results,
        .blame = blame,
        .weight = weight,
        .first_cable = element_count(topology),
        .first_part = element_count(topology) + topology->link_count,
    };
    const struct path_index *index = results_index(topology, results);
    list_lossy_paths(model, index);
    struct id_lists parts = list_parts(model);
    model->is_counted = xcalloc(model->parts.count, sizeof *model->is_counted);
    model->first_path = model->first_part + model->parts.count;
    model->background = model->first_path + model->path_count;

    struct term_list terms = {.items = xcalloc(1, sizeof *terms.items), .capacity = 1};
    for (uint32_t p = 0; p < model->path_count; p++)
        add_terms(model, index, p, id_lists_get(&parts, p), &terms);
    id_lists_free(&parts);
    model->path_terms = terms.items;
    make_causes(model, terms.count);
    index_by_cause(model, terms.count);
    if (model->path_count) /* else there is nothing to weigh them against */
        add_clean_paths(model, index);
}

void loss_model_free(struct loss_model *model)
{
    free(model->causes);
    free(model->slots);
    free(model->is_counted);
    free(model->paths);
    free(model->path_terms);
    free(model->cause_terms);
    id_list_free(&model->candidates);
    intern_free(&model->parts);
}
