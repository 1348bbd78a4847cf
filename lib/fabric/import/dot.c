/* Graphviz DOT as Cumulus PTM uses it, "leaf1":"swp1" -- "spine1":"swp1", and as we write it. */
#include <cgraph.h>
#include <string.h>

#include "base/json.h"
#include "fabric/import/dot_survey.h"
#include "fabric/import/formats.h"
#include "fabric/topology_reader.h"

struct dot_reader {
    struct cabling *cabling;
    Agraph_t *graph;
    struct dot_survey survey;
    struct intern pairs; /* of devices that an edge without ports has joined */
    struct document slips;
    struct provenance place; /* of the node or edge at hand */
};

/* libcgraph reports through a function with no context. */
static struct buffer complaint;

static int complain(char *text) // NOLINT(readability-non-const-parameter): libcgraph's signature
{
    buffer_printf(&complaint, "%s", text);
    return 0;
}

/* Its warnings are of misread text, such as an unquoted 1a, so they count as errors. */
static Agraph_t *parse(const char *name, const char *text, struct error *error)
{
    buffer_append(&complaint, "", 0);
    agseterrf(complain);
    agreadline(1);
    Agraph_t *graph = agmemread(text);
    if (!graph || complaint.length) {
        const char *colon = strstr(complaint.bytes, ": "), *line = strstr(complaint.bytes, "line ");
        const char *cause = colon ? colon + 2 : "no graph";
        error_set(error, "%s:%lu: invalid DOT: %.*s; names with - . or / need quotes", name,
                  line ? strtoul(line + strlen("line "), NULL, 10) : 1, (int)strcspn(cause, "\n"),
                  cause);
        if (graph)
            agclose(graph);
        graph = NULL;
    }
    buffer_free(&complaint);
    return graph;
}

/* A list or mapping stands as JSON text. The caller releases the object. */
static json_t *attributes_of(Agraph_t *graph, int kind, void *object)
{
    json_t *attributes = json_object();
    for (Agsym_t *symbol = NULL; (symbol = agnxtattr(graph, kind, symbol));) {
        const char *text = agxget(object, symbol);
        bool is_port = !strcmp(symbol->name, "tailport") || !strcmp(symbol->name, "headport");
        json_t *nested =
            !is_port && (*text == '[' || *text == '{') ? json_loads(text, 0, NULL) : NULL;
        if (nested || *text)
            json_object_set_new(attributes, symbol->name, nested ? nested : json_string(text));
    }
    return attributes;
}

static void locate(const void *context, const json_t *value, const char *key, struct error *error)
{
    (void)value, (void)key;
    fail_from(((const struct dot_reader *)context)->place, error);
}

static void describe_node(struct dot_reader *reader, struct device *device, json_t *attributes)
{
    const char *function = json_string_value(document_member(attributes, "function")),
               *role = json_string_value(document_member(attributes, "role"));
    /* Graphviz has a label of its own. */
    json_object_del(attributes, "label");
    json_object_set(attributes, "label", document_member(attributes, "peer_label"));
    document_warn_slips(&reader->slips, attributes,
                        KEYS("function", "address", "address6", NODE_KEYS, PEER_KEYS));
    if (function && !strcasecmp(function, "egress"))
        device->kind = DEVICE_PEER;
    else if (function && !strcasecmp(function, "switch"))
        device->kind = DEVICE_SWITCH;
    else if (function || role)
        describe_device(device, function ? function : role);
    if (!function)
        role = NULL;
    put_text(device->fields, "role", role);
    for (const char *const *key = KEYS("address", "address6", NODE_KEYS, PEER_KEYS); *key; key++)
        if (strcmp(*key, "name") != 0 && strcmp(*key, "role") != 0)
            copy_fields(device->fields, attributes, KEYS(*key));
}

/* Where the whole of "leaf1:swp1" is in quotes, Graphviz takes it for a node's name. */
static const char *port_in_name(const struct dot_reader *reader, Agnode_t *node)
{
    const char *name = agnameof(node), *colon = strchr(name, ':');
    Agedge_t *edge = agfstedge(reader->graph, node);
    static char tail[] = "tailport", head[] = "headport";
    const char *port = edge ? agget(edge, agtail(edge) == node ? tail : head) : NULL;
    struct address address;
    uint8_t mac[MAC_LENGTH];
    struct error unused;
    return colon && edge && !(port && *port) && !reader->cabling->is_explicit &&
                   !address_parse(name, AF_INET6, &address, &unused) &&
                   !mac_parse(name, mac, &unused)
               ? colon + 1
               : NULL;
}

static uint32_t device_of(struct dot_reader *reader, Agnode_t *node)
{
    const char *whole = agnameof(node), *port = port_in_name(reader, node);
    char *name = allocated(strndup(whole, port ? (size_t)(port - 1 - whole) : strlen(whole)));
    uint32_t id = cabling_device(reader->cabling, name, reader->place);
    free(name);
    return id;
}

static void read_nodes(struct dot_reader *reader)
{
    for (Agnode_t *node = agfstnode(reader->graph); node; node = agnxtnode(reader->graph, node)) {
        reader->place.line = get_count(reader->survey.node_lines, agnameof(node));
        uint32_t id = device_of(reader, node);
        json_t *attributes = attributes_of(reader->graph, AGNODE, node);
        describe_node(reader, &reader->cabling->devices[id], attributes);
        json_decref(attributes);
    }
}

/* Without a compass point, which says only where to draw it. The caller frees it. */
static char *port_of(const struct dot_reader *reader, Agnode_t *node, const char *given)
{
    const char *in_name = port_in_name(reader, node), *port = in_name ? in_name : given;
    const char *colon = strrchr(port, ':'), *last = colon ? colon + 1 : port;
    size_t length = strlen(port);
    for (const char *const *point = KEYS("n", "ne", "e", "se", "s", "sw", "w", "nw", "c", "_");
         *point; point++)
        if (!strcmp(last, *point) && !reader->cabling->is_explicit)
            length = colon ? (size_t)(colon - port) : 0;
    return allocated(strndup(port, length));
}

/* In a strict graph, or one with arrows, edges without ports only say that there is a cable. */
static bool repeats_pair(struct dot_reader *reader, const uint32_t ends[static 2])
{
    uint32_t pair[] = {ends[ends[0] > ends[1]], ends[ends[0] <= ends[1]]}, id;
    return (reader->survey.was_strict || agisdirected(reader->graph)) &&
           !intern_add(&reader->pairs, pair, sizeof pair, &id);
}

static void read_edge(struct dot_reader *reader, Agedge_t *edge)
{
    json_t *attributes = attributes_of(reader->graph, AGEDGE, edge);
    uint32_t ends[] = {device_of(reader, agtail(edge)), device_of(reader, aghead(edge))};
    char *ports[] = {port_of(reader, agtail(edge), get_text(attributes, "tailport")),
                     port_of(reader, aghead(edge), get_text(attributes, "headport"))};
    document_warn_slips(
        &reader->slips, attributes,
        KEYS("label", LINK_KEYS, "a_address", "b_address", "a_address6", "b_address6"));
    if (*ports[0] || *ports[1] || !repeats_pair(reader, ends)) {
        int flipped;
        struct wire *wire = cabling_wire(reader->cabling, ends, (const char *const *)ports,
                                         reader->place, &flipped);
        copy_fields(wire->fields, attributes, KEYS("delay_us", MARK_KEYS));
        for (const struct side_key *key = SIDE_KEYS; key->side; key++)
            for (int end = 0; end < 2; end++)
                json_object_set(wire->sides[end ^ flipped], key->side,
                                document_member(attributes, key->in_link[end]));
    }
    free(ports[0]);
    free(ports[1]);
    json_decref(attributes);
}

/* Parallel cables are numbered in the order of the file. */
static int compare_edges(const void *left, const void *right)
{
    uint64_t a = AGSEQ(*(Agedge_t *const *)left), b = AGSEQ(*(Agedge_t *const *)right);
    return (a > b) - (a < b);
}

static void read_edges(struct dot_reader *reader)
{
    Agraph_t *graph = reader->graph;
    Agedge_t **edges = xcalloc((size_t)agnedges(graph), sizeof(Agedge_t *));
    size_t count = 0;
    for (Agnode_t *node = agfstnode(graph); node; node = agnxtnode(graph, node))
        for (Agedge_t *edge = agfstout(graph, node); edge; edge = agnxtout(graph, edge))
            edges[count++] = edge;
    qsort(edges, count, sizeof(Agedge_t *), compare_edges);
    const struct id_list *lines = &reader->survey.edge_lines;
    for (size_t i = 0; i < count; i++) {
        reader->place.line = lines->count == count ? lines->ids[i] : 0;
        read_edge(reader, edges[i]);
    }
    free(edges);
}

bool import_dot(struct cabling *cabling, char *text, struct error *error)
{
    struct dot_reader reader = {cabling, .place.file = cabling->name};
    reader.slips = (struct document){.locate = locate, .context = &reader};
    if (dot_survey(&reader.survey, cabling->name, text, error))
        reader.graph = parse(cabling->name, text, error);
    if (reader.graph) {
        json_t *attributes = attributes_of(reader.graph, AGRAPH, reader.graph);
        json_t *version = document_member(attributes, "spinewalk_version");
        cabling->is_explicit = version != NULL;
        copy_fields(cabling->root, attributes, KEYS("srgb", "usid_block", "anycast", "learning"));
        json_object_set(cabling->root, "version", version);
        json_decref(attributes);
        read_nodes(&reader);
        read_edges(&reader);
        agclose(reader.graph);
    }
    dot_survey_free(&reader.survey);
    intern_free(&reader.pairs);
    document_free(&reader.slips);
    return reader.graph != NULL;
}
