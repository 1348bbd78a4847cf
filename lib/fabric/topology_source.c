/* Tells the form of a topology file, and has it read. */
#include <string.h>
#include <sys/stat.h>

#include "base/text.h"
#include "fabric/import/formats.h"
#include "fabric/roles.h"
#include "fabric/topology_file.h"

enum form { FORM_OURS, FORM_DOT, FORM_SHEET, FORM_CONTAINERLAB, FORM_LLDP, FORM_LLDP_FOLDER };

struct input {
    const char *name;
    enum form form;
    struct buffer text;
    struct document document; /* of the forms that are JSON or YAML */
};

/* As "nodes:" or "nodes: [" does, and a sheet's title such as "Topology: hall 2" does not. */
static bool opens_section(const char *line)
{
    line += strspn(line, " {\"'");
    for (const char *const *key = KEYS("nodes", "hosts", "links", "topology"); *key; key++) {
        if (strncasecmp(line, *key, strlen(*key)) != 0)
            continue;
        const char *colon = line + strlen(*key) + strspn(line + strlen(*key), "\"' ");
        return *colon == ':' && strchr("\n[{#&", colon[1 + strspn(colon + 1, " ")]);
    }
    return false;
}

/* A line of YAML, such as a list of node1 and node2, may pass for a sheet's header. */
static bool looks_like_yaml(const char *text)
{
    while (*text && !opens_section(text)) {
        text += strcspn(text, "\n");
        text += *text != '\0';
    }
    return *text;
}

static enum form form_of_text(const char *name, const char *text)
{
    if (text_ends_with(name, ".dot") || text_ends_with(name, ".gv") || is_dot(text))
        return FORM_DOT;
    if (text_ends_with(name, ".csv") || text_ends_with(name, ".tsv"))
        return FORM_SHEET;
    bool is_document = text_ends_with(name, ".yaml") || text_ends_with(name, ".yml") ||
                       document_is_json(name, text);
    return !is_document && is_cabling_sheet(text) && !looks_like_yaml(text) ? FORM_SHEET
                                                                            : FORM_OURS;
}

static enum form form_of_tree(const json_t *root)
{
    if (document_member(root, "nodes"))
        return FORM_OURS;
    return json_is_object(document_member(root, "topology")) ? FORM_CONTAINERLAB
           : document_member(root, "lldp")                   ? FORM_LLDP
                                                             : FORM_OURS;
}

/* Call input_free whatever the outcome. */
static bool input_read(struct input *input, const char *path, struct error *error)
{
    struct stat status;
    *input = (struct input){text_source_name(path), FORM_LLDP_FOLDER};
    if (input->name == path && stat(path, &status) == 0 && S_ISDIR(status.st_mode))
        return true;
    if (!text_read(path, MAX_DOCUMENT_BYTES, &input->text, error))
        return false;
    input->form = form_of_text(input->name, input->text.bytes);
    if (input->form != FORM_OURS)
        return true;
    if (!document_parse(&input->document, input->name, &input->text, error))
        return false;
    input->form = form_of_tree(input->document.root);
    return true;
}

static void input_free(struct input *input)
{
    buffer_free(&input->text);
    document_free(&input->document);
}

static bool import(struct cabling *cabling, struct input *input, struct error *error)
{
    switch (input->form) {
    case FORM_DOT:
        return import_dot(cabling, input->text.bytes, error);
    case FORM_SHEET:
        return import_sheet(cabling, input->text.bytes, error);
    case FORM_CONTAINERLAB:
        return import_containerlab(cabling, &input->document, error);
    case FORM_LLDP:
        return import_lldp(cabling, &input->document, error);
    case FORM_LLDP_FOLDER:
        return import_lldp_folder(cabling, error);
    default:
        return import_ours(cabling, &input->document, error);
    }
}

static bool read_overlay(struct cabling *cabling, const char *path, struct input *overlay,
                         struct error *error)
{
    return input_read(overlay, path, error) &&
           (overlay->form == FORM_OURS ||
            FAIL(error, "%s: an overlay is JSON or YAML, as in spinewalk-topology(5)",
                 overlay->name)) &&
           apply_overlay(cabling, &overlay->document, error);
}

static bool lacks_roles(const struct topology *topology)
{
    for (uint32_t n = 0; n < topology->node_count; n++)
        if (topology->vertices[n].role)
            return false;
    return true;
}

static struct topology *read_as_cabling(struct topology_source source, struct input *input,
                                        struct error *error)
{
    struct cabling cabling;
    struct input overlay = {0};
    cabling_start(&cabling, input->name, source.is_partial);
    bool ok = import(&cabling, input, error) &&
              (!source.overlay || read_overlay(&cabling, source.overlay, &overlay, error)) &&
              cabling_classify(&cabling, error);
    struct topology *topology = ok ? cabling_to_topology(&cabling, error) : NULL;
    if (topology)
        topology->is_imported = input->form != FORM_OURS;
    if (topology && !cabling.is_explicit && !source.is_partial && lacks_roles(topology) &&
        topology_host_count(topology))
        infer_roles(topology, &(struct id_list){0});
    cabling_free(&cabling);
    input_free(&overlay);
    return topology;
}

struct topology *topology_read_source(struct topology_source source, struct error *error)
{
    struct input input;
    struct topology *topology = NULL;
    if (input_read(&input, source.path, error))
        topology = input.form == FORM_OURS && !source.overlay
                       ? topology_from_document(&input.document, source.is_partial, error)
                       : read_as_cabling(source, &input, error);
    input_free(&input);
    return topology;
}
