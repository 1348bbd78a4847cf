/*
 * Devices and cables as other programs' files give them, before it is known which devices are
 * hosts. Fields stay unchecked JSON under the keys of our own form, so that one reader checks all
 * forms; each remembers where it stood.
 */
#ifndef FABRIC_IMPORT_CABLING_H
#define FABRIC_IMPORT_CABLING_H

#include "fabric/topology.h"

#define MOST_CABLES 1000000

/* A value of a document; or else a line of a file, which is 0 if unknown. */
struct provenance {
    const char *file;
    size_t line;
    const struct document *document;
    const json_t *value;
};

enum device_kind { DEVICE_UNKNOWN, DEVICE_SWITCH, DEVICE_HOST, DEVICE_PEER };

struct device {
    json_t *fields;
    enum device_kind kind; /* as a file states it, until cabling_classify */
    enum device_kind hint; /* by its software or capabilities */
    struct provenance provenance;
};

struct wire {
    uint32_t ends[2];
    json_t *sides[2]; /* each end's fields, by the `side` keys of SIDE_KEYS */
    json_t *fields;
    struct provenance provenance;
};

/* What an end's field is called in a link, and in an uplink at the host and at the node. */
struct side_key {
    const char *side, *in_link[2], *in_uplink[2];
};
extern const struct side_key SIDE_KEYS[]; /* up to a zeroed one */

struct cabling {
    const char *name;
    bool is_partial;  /* as in struct topology_source */
    bool is_explicit; /* we wrote it, so names and ports imply nothing */
    json_t *root;     /* the keys of the topology that are no devices or cables */
    struct intern names;
    struct device *devices;
    struct wire *wires;
    uint32_t wire_count;
    size_t device_capacity, wire_capacity;
    struct intern plugs; /* both ends and ports of the wires that have them */
    struct id_list plug_wires;
    const struct document *documents[2]; /* that fields may come from */
    json_t *texts;                       /* owns what provenances point to */
};

void cabling_start(struct cabling *cabling, const char *name, bool is_partial);
void cabling_free(struct cabling *cabling);

uint32_t cabling_find(const struct cabling *cabling, const char *name);

/* Sets the error for a name that it does not find, with any that is like it. */
void cabling_describe_unknown(const struct cabling *cabling, const char *name, struct error *error);

/* Adds the device if it is new. The name must be UTF-8. */
uint32_t cabling_device(struct cabling *cabling, const char *name, struct provenance provenance);

/*
 * A port is NULL or empty if unknown. A cable that is listed again, as from its other end, is the
 * same wire: `flipped` is then 1 if its ends are the other way round. Good until the next one.
 */
struct wire *cabling_wire(struct cabling *cabling, const uint32_t ends[static 2],
                          const char *const ports[static 2], struct provenance provenance,
                          int *flipped);

/* Says that the topology may lack links, and why. Takes over the text. */
void cabling_note_gap(struct cabling *cabling, char *text);

/* Puts the place before the error, and returns false. */
bool fail_from(struct provenance provenance, struct error *error);

/* Copies the keys that `from` has, in whatever spelling. */
void copy_fields(json_t *to, const json_t *from, const char *const *keys);

/* Whether the fields mark it as management, or as not probed. */
bool is_marked(const json_t *fields);

static inline const char *device_name(const struct cabling *cabling, uint32_t device)
{
    return json_string_value(json_object_get(cabling->devices[device].fields, "name"));
}

/* classify.c. Takes what a role such as "Leaf Switch" or "oob-server" says of the device. */
void describe_device(struct device *device, const char *role);

/* The same for a group's name, unless the device's own name or software says otherwise. */
void describe_device_by_group(struct device *device, const char *group);

/* Decides what the files leave open, and logs what it assumed. */
bool cabling_classify(struct cabling *cabling, struct error *error);

/* assemble.c */
struct topology *cabling_to_topology(const struct cabling *cabling, struct error *error);

#endif
