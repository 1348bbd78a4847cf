/* Words a verdict, and decides its status. Nothing is healthy without evidence that it is. */
#include <math.h>

#include "base/json.h"
#include "base/units.h"
#include "correlate/wording.h"
#include "fabric/results_file.h"
#include "fabric/topology_file.h"

#define VERDICT_VERSION 1

struct wording {
    const struct topology *topology;
    const struct verdict *verdict;
    struct question question;
    bool *scope;  /* for each element: the question is about it; NULL if it is about all */
    bool *blamed; /* for each element: it is a sure fault, or a link of a switch that is */
    json_t *root;
};

static bool touches(const struct topology *topology, uint32_t element, uint32_t link)
{
    const struct link *ends = &topology->links[link];
    return element == link ||
           (!element_is_link(topology, element) && (element_node(topology, element) == ends->from ||
                                                    element_node(topology, element) == ends->to));
}

static bool in_question(const struct wording *wording, uint32_t element)
{
    return !wording->scope || wording->scope[element];
}

static bool may_be_in_question(const struct wording *wording, const struct fault *fault)
{
    bool concerned = in_question(wording, fault->place.element);
    for (uint32_t i = 0; i < fault->alternatives.count; i++)
        concerned |= in_question(wording, fault->alternatives.items[i].element);
    return concerned;
}

static void add_fault(const struct wording *wording, json_t *list, const struct fault *fault)
{
    json_t *entry = fault_json(wording->topology, wording->verdict, fault);
    if (wording->question.explains && fault->symptom != SYMPTOM_DOWN && !fault->until_ms)
        json_object_set_new(entry, "explanation",
                            explanation_json(wording->topology, wording->verdict, fault));
    json_array_append_new(list, entry);
}

static bool is_cut_off(const struct wording *wording, uint32_t node)
{
    const struct topology *topology = wording->topology;
    uint32_t down = 0;
    for (uint32_t l = topology->first_link[node]; l < topology->first_link[node + 1]; l++) {
        if (is_fabric_link(topology, l) && !wording->question.is_down[l])
            return false;
        down += wording->question.is_down[l];
    }
    return down > 1;
}

/* A switch whose links are all down is one fault. */
static bool is_reported_down(const struct wording *wording, uint32_t element)
{
    const struct topology *topology = wording->topology;
    if (!element_is_link(topology, element))
        return is_cut_off(wording, element_node(topology, element));
    return wording->question.is_down[element] &&
           !is_cut_off(wording, topology->links[element].from) &&
           !is_cut_off(wording, topology->links[element].to);
}

static void list_faults(const struct wording *wording)
{
    json_t *faults = put_list(wording->root, "faults");
    json_t *suspects = put_list(wording->root, "suspects");
    json_t *elsewhere = wording->scope ? put_list(wording->root, "faults_elsewhere") : NULL;
    for (uint32_t e = 0; wording->question.is_down && e < element_count(wording->topology); e++)
        if (is_reported_down(wording, e))
            add_fault(
                wording, in_question(wording, e) ? faults : elsewhere,
                &(struct fault){
                    whole(e), SYMPTOM_DOWN, {1, 1, 1}, 1, .evidence = wording->verdict->over[e]});
    for (uint32_t i = 0; i < wording->verdict->faults.count; i++) {
        const struct fault *fault = &wording->verdict->faults.items[i];
        json_t *list = !may_be_in_question(wording, fault) ? (fault->is_sure ? elsewhere : NULL)
                       : fault->is_sure                    ? faults
                                                           : suspects;
        if (list)
            add_fault(wording, list, fault);
    }
}

/* What is worth knowing, but has no bearing on the status. */
static void list_asides(const struct wording *wording, const char *key, const struct faults *faults)
{
    json_t *list = put_list(wording->root, key);
    for (uint32_t i = 0; i < faults->count; i++)
        if (may_be_in_question(wording, &faults->items[i]))
            add_fault(wording, list, &faults->items[i]);
}

static void list_slow_hosts(const struct wording *wording)
{
    json_t *list = put_list(wording->root, "slow_hosts");
    for (uint32_t i = 0; i < wording->verdict->slow_hosts.count; i++)
        json_array_append_new(
            list, json_string(vertex_name(wording->topology, wording->verdict->slow_hosts.ids[i])));
}

static void list_unexplained(const struct wording *wording)
{
    json_t *list = put_list(wording->root, "unexplained");
    for (uint32_t i = 0; i < wording->verdict->unexplained.count; i++) {
        uint32_t result = wording->verdict->unexplained.ids[i], elements[MAX_PATH_ELEMENTS];
        uint32_t count = path_elements(wording->topology,
                                       result_path(wording->verdict->results, result), elements);
        bool concerned = false;
        for (uint32_t e = 0; e < count; e++)
            concerned |= element_is_link(wording->topology, elements[e]) &&
                         in_question(wording, elements[e]);
        if (concerned)
            json_array_append_new(
                list, result_json(wording->topology, wording->verdict->results, result));
    }
}

static void mark_blamed(struct wording *wording)
{
    const struct topology *topology = wording->topology;
    wording->blamed = xcalloc(element_count(topology), sizeof *wording->blamed);
    for (uint32_t i = 0; i < wording->verdict->faults.count; i++) {
        const struct fault *fault = &wording->verdict->faults.items[i];
        wording->blamed[fault->place.element] |= fault->is_sure && fault->place.target == NONE;
    }
    for (uint32_t l = 0; l < topology->link_count; l++) {
        const uint32_t ends[] = {topology->links[l].from, topology->links[l].to};
        wording->blamed[l] |= wording->question.is_down && wording->question.is_down[l];
        for (size_t i = 0; i < COUNT_OF(ends); i++)
            if (!is_host(topology, ends[i]) && wording->blamed[node_element(topology, ends[i])])
                wording->blamed[l] = true;
    }
}

/* Why the probes do not vouch for a link; NULL if they do. */
static const char *lack_of_evidence(const struct verdict *verdict, uint32_t link)
{
    const struct tally *over = &verdict->over[link], *clear = &verdict->clear[link];
    if (loss_bound(clear) <= LOOSEST_BOUND)
        return NULL;
    return !over->sent        ? "not probed"
           : !clear->sent     ? "every path over it crosses a fault"
           : !clear->received ? "no probe over it came back"
                              : "too few probes over it came back";
}

static void add_unmonitored(const struct wording *wording, uint32_t element, const char *reason)
{
    json_t *entry = element_json(wording->topology, element);
    put_text(entry, "reason", reason);
    json_array_append_new(json_object_get(wording->root, "unmonitored"), entry);
}

/* No link stands for a switch that has none, as when a topology's list of links is missing. */
static void list_unlinked_switches(const struct wording *wording)
{
    const struct topology *topology = wording->topology;
    for (uint32_t node = 0; node < topology->node_count; node++) {
        if (!has_fabric_link(topology, node) && topology->node_count > 1)
            add_unmonitored(wording, node_element(topology, node),
                            "the topology links it to no other switch");
    }
}

static bool counts_for_coverage(const struct wording *wording, uint32_t link)
{
    if (wording->question.covered && !wording->question.covered[link])
        return false;
    if (wording->scope)
        return wording->scope[link] &&
               !edge_on(wording->verdict, wording->topology->links[link].reverse);
    if (is_egress_link(wording->topology, link))
        return edge_on(wording->verdict, link) != NULL;
    /* A lone switch has only its hosts' links to go by. */
    return wording->topology->node_count > 1 ? is_fabric_link(wording->topology, link)
                                             : wording->verdict->over[link].sent > 0;
}

/* Lists what no probe vouches for, and sums up the evidence on the other links. */
static void put_coverage(const struct wording *wording, json_t *summary)
{
    const struct topology *topology = wording->topology;
    json_t *unmonitored = put_list(wording->root, "unmonitored");
    uint64_t links = 0, lacking = 0, fewest_probes = UINT64_MAX;
    double bound = 0;
    for (uint32_t l = 0; l < topology->link_count; l++) {
        if (!counts_for_coverage(wording, l))
            continue;
        links++;
        if (wording->blamed[l])
            continue;
        const struct tally *clear = &wording->verdict->clear[l];
        if (clear->received) {
            fewest_probes = clear->sent < fewest_probes ? clear->sent : fewest_probes;
            bound = fmax(bound, loss_bound(clear));
        }
        const struct edge *edge = edge_on(wording->verdict, l);
        const char *lack = lack_of_evidence(wording->verdict, l);
        if (lack && (!edge || edge->doubt) &&
            (++lacking <= wording->question.most_unmonitored ||
             !wording->question.most_unmonitored))
            add_unmonitored(wording, l, edge ? edge->doubt : lack);
    }
    put_count(summary, "links", links);
    put_count(summary, "links_monitored", links - lacking);
    put_count(summary, "fewest_probes", fewest_probes == UINT64_MAX ? 0 : fewest_probes);
    if (!wording->scope)
        bound = fmax(bound, cover_anycasts(topology, wording->verdict, wording->question.covered,
                                           wording->blamed, unmonitored));
    if (bound > 0)
        put_real(summary, "loss_bound", bound);
    if (!wording->scope && !wording->question.covered)
        list_unlinked_switches(wording);
}

static size_t count_of(const struct wording *wording, const char *list)
{
    return json_array_size(json_object_get(wording->root, list));
}

static bool has_stray_loss(const struct wording *wording)
{
    bool is_concerned = false;
    for (uint32_t l = 0; wording->verdict->has_stray_loss && l < wording->topology->link_count; l++)
        is_concerned |= in_question(wording, l) && wording->verdict->clear[l].lossy_paths;
    return is_concerned;
}

/* The host whose access link only its reflector could have vouched for, or NULL. */
static const char *silent_reflector(const struct wording *wording)
{
    uint32_t host = wording->question.between.destination;
    return host && !wording->verdict->over[wording->topology->first_link[host]].sent
               ? vertex_name(wording->topology, host)
               : NULL;
}

/* Why the absence of a fault does not mean healthy; NULL if it does. The caller frees it. */
static char *reason_for_doubt(const struct wording *wording)
{
    const struct tally *clear = &wording->verdict->total_clear;
    size_t unmonitored = count_of(wording, "unmonitored"), paths = count_of(wording, "unexplained");
    const json_t *summary = json_object_get(wording->root, "summary");
    size_t lacking = get_count(summary, "links") - get_count(summary, "links_monitored");
    unmonitored = lacking > unmonitored ? lacking : unmonitored;
    if (!wording->verdict->total.sent)
        return xasprintf("no data: no probe was counted");
    if (count_of(wording, "suspects"))
        return xasprintf("some loss points at a link or switch, but not firmly; probe for longer");
    if (paths)
        return xasprintf("%zu path%s lost probes that no link or switch accounts for", paths,
                         plural(paths));
    if (has_stray_loss(wording))
        return xasprintf("%s of the probes were lost, and no link or switch stands out",
                         format_percent(1 - (double)clear->received / (double)clear->sent).text);
    if (unmonitored && silent_reflector(wording))
        return xasprintf("no fault was found, but no probes come back from %s itself: its access "
                         "link is down, or it runs no reflector that allows this host",
                         silent_reflector(wording));
    if (unmonitored)
        return xasprintf("there is too little evidence on %zu %s", unmonitored,
                         unmonitored == 1 ? "link or switch" : "links or switches");
    if (verdict_loss_bound(wording->root) > wording->question.detect)
        return xasprintf("a link could lose up to %s unseen, which is over %s; probe for longer",
                         format_percent(verdict_loss_bound(wording->root)).text,
                         format_percent(wording->question.detect).text);
    return NULL;
}

static void put_status(const struct wording *wording)
{
    bool faulty = count_of(wording, "faults") > 0;
    char *doubt = faulty ? NULL : reason_for_doubt(wording);
    put_text(wording->root, "status",
             HEALTH_NAMES[faulty  ? HEALTH_FAULTY
                          : doubt ? HEALTH_UNKNOWN
                                  : HEALTH_HEALTHY]);
    put_text(wording->root, "reason", doubt);
    free(doubt);
}

static json_t *direction_json(const struct wording *wording, uint32_t link)
{
    json_t *entry = element_json(wording->topology, link);
    bool in_doubt = loss_bound(&wording->verdict->clear[link]) > wording->question.detect ||
                    has_stray_loss(wording) || count_of(wording, "unexplained");
    for (uint32_t i = 0; i < wording->verdict->faults.count; i++) {
        const struct fault *fault = &wording->verdict->faults.items[i];
        in_doubt |= touches(wording->topology, fault->place.element, link);
        for (uint32_t a = 0; a < fault->alternatives.count; a++)
            in_doubt |= touches(wording->topology, fault->alternatives.items[a].element, link);
    }
    put_text(entry, "status",
             HEALTH_NAMES[wording->blamed[link] ? HEALTH_FAULTY
                          : in_doubt            ? HEALTH_UNKNOWN
                                                : HEALTH_HEALTHY]);
    const struct verdict *verdict = wording->verdict;
    bool has_own_evidence = !wording->blamed[link] && verdict->clear[link].sent;
    put_tally(put_object(entry, "evidence"),
              has_own_evidence ? &verdict->clear[link] : &verdict->over[link]);
    return entry;
}

json_t *verdict_json(const struct topology *topology, const struct verdict *verdict,
                     struct question question)
{
    uint32_t link = question.link;
    struct wording wording = {topology, verdict, question, question_scope(topology, &question),
                              .root = json_object()};
    put_count(wording.root, "version", VERDICT_VERSION);
    put_text(wording.root, "status", HEALTH_NAMES[HEALTH_UNKNOWN]); /* holds its place in front */
    mark_blamed(&wording);
    list_faults(&wording);
    list_unexplained(&wording);
    list_asides(&wording, "bursts", &verdict->bursts);
    list_asides(&wording, "recovered", &verdict->recovered);
    list_asides(&wording, "long_links", &verdict->long_links);
    list_slow_hosts(&wording);

    json_t *summary = json_object();
    put_tally(summary, &verdict->total);
    put_tally(put_object(summary, "clear"), &verdict->total_clear);
    put_real(summary, "background_loss", verdict->background);
    put_coverage(&wording, summary);
    json_object_set_new(wording.root, "summary", summary);

    if (link != NONE)
        json_object_set_new(wording.root, "directions",
                            json_pack("[oo]", direction_json(&wording, link),
                                      direction_json(&wording, topology->links[link].reverse)));
    if (question.between.source)
        json_object_set_new(wording.root, "between", between_json(topology, verdict, &question));
    put_status(&wording);
    free(wording.scope);
    free(wording.blamed);
    return wording.root;
}

json_t *isolate_to_json(const struct topology *topology, const struct results *results,
                        struct question question)
{
    struct verdict verdict;
    isolate(topology, results, &verdict);
    json_t *json = verdict_json(topology, &verdict, question);
    verdict_free(&verdict);
    return json;
}
