/* A heading is a field with a word for the end before or after it: "Device A", "remote_port". */
#include "fabric/import/sheet_columns.h"

#include <ctype.h>
#include <string.h>

#include "base/document.h"
#include "base/log.h"
#include "base/text.h"

#define MOST_HEADING 48

static const char *const END_WORDS[2][9] = {
    {"a", "1", "source", "src", "from", "local", "left"},
    {"b", "2", "z", "destination", "dest", "dst", "to", "target"},
};

static const char *const FAR_WORDS[] = {"remote", "peer", "neighbor", "neighbour", "right", NULL};

static const char *const FIELD_WORDS[SHEET_FIELDS][10] = {
    [SHEET_DEVICE] = {"device", "devicename", "node", "switch", "host", "hostname", "system",
                      "terminationdevice", ""},
    [SHEET_PORT] = {"port", "portname", "interface", "interfacename", "intf", "if", "termination",
                    "terminations", "terminationname"},
    [SHEET_ROLE] = {"role", "devicerole", "function"},
    [SHEET_TYPE] = {"type", "terminationtype"},
    [SHEET_ASN] = {"asn", "as"},
    [SHEET_INDEX] = {"index"},
    [SHEET_LOOPBACK] = {"loopback"},
    [SHEET_SID6] = {"sid6"},
    [SHEET_ADDRESS] = {"address"},
    [SHEET_ADDRESS6] = {"address6"},
};

static const char *const CABLE_WORDS[CABLE_FIELDS] = {"status", "type", "management", "probe",
                                                      "delayus"};

struct heading {
    char letters[MOST_HEADING];
};

struct sense {
    int end;                /* -1 if it names none */
    enum sheet_field field; /* SHEET_FIELDS if it is no heading of ours */
    bool is_name;           /* "name" is the device, or beside a "device" the port */
};

static void strip(char *text, const char *word)
{
    char *found = strstr(text, word);
    if (found)
        memmove(found, found + strlen(word), strlen(found + strlen(word)) + 1);
}

static struct heading plain(const char *text)
{
    struct heading heading = {{0}};
    for (size_t length = 0; *text && length + 1 < sizeof heading.letters; text++)
        if (isalnum((unsigned char)*text))
            heading.letters[length++] = (char)tolower((unsigned char)*text);
    strip(heading.letters, "side");
    strip(heading.letters, "endpoint");
    strip(heading.letters, "end");
    return heading;
}

typedef bool likeness(const char *typed, const char *known);

static bool is_same(const char *typed, const char *known)
{
    return !strcmp(typed, known);
}

/* The field's own word, or NULL. */
static const char *find_field(const char *rest, likeness *is_like, struct sense *sense)
{
    sense->is_name = !strcmp(rest, "name");
    for (sense->field = 0; sense->field < SHEET_FIELDS; sense->field++)
        for (const char *const *word = FIELD_WORDS[sense->field]; *word; word++)
            if (sense->is_name || is_like(rest, *word))
                return *word;
    return NULL;
}

static const char *find_with_word(const char *letters, const char *word, likeness *is_like,
                                  struct sense *sense)
{
    const char *found = NULL;
    for (const char *at = letters; !found && (at = strstr(at, word)); at++) {
        char rest[MOST_HEADING];
        bool is_within = !strncmp(letters, "termination", (size_t)(at - letters)) &&
                         at - letters == strlen("termination");
        snprintf(rest, sizeof rest, "%.*s%s", (int)(at - letters), letters, at + strlen(word));
        if (at == letters || !at[strlen(word)] || is_within)
            found = find_field(rest, is_like, sense);
    }
    return found;
}

static const char *find_sense(const char *text, likeness *is_like, struct sense *sense)
{
    struct heading heading = plain(text);
    const char *const *lists[] = {END_WORDS[0], END_WORDS[1], FAR_WORDS};
    *sense = (struct sense){-1, SHEET_FIELDS};
    const char *found = *heading.letters ? find_field(heading.letters, is_like, sense) : NULL;
    if (found)
        return sense->is_name || sense->field == SHEET_TYPE ? NULL : found;
    for (size_t i = 0; !found && i < COUNT_OF(lists); i++) {
        sense->end = i > 0;
        for (const char *const *word = lists[i]; !found && *word; word++)
            found = find_with_word(heading.letters, *word, is_like, sense);
    }
    return found;
}

/* Those that name no end are of the first, if no other heading is. Gives a clashing column or NONE.
 */
static uint32_t assign(const struct csv *header, struct sheet_columns *columns, uint32_t *rival)
{
    uint32_t names[] = {NONE, NONE}, unsided[SHEET_FIELDS], clash = NONE;
    memset(columns, 0xff, offsetof(struct sheet_columns, count));
    memset(unsided, 0xff, sizeof unsided);
    for (uint32_t c = 0; c < header->starts.count; c++) {
        struct sense sense;
        if (!find_sense(csv_cell(header, c), is_same, &sense))
            continue;
        uint32_t *slot = sense.end < 0   ? &unsided[sense.field]
                         : sense.is_name ? &names[sense.end]
                                         : &columns->of_end[sense.end][sense.field];
        if (*slot != NONE) {
            *rival = *slot;
            clash = c;
        }
        *slot = c;
    }
    bool is_first_unsided = columns->of_end[0][SHEET_DEVICE] == NONE && names[0] == NONE;
    for (enum sheet_field field = 0; is_first_unsided && field < SHEET_FIELDS; field++)
        if (columns->of_end[0][field] == NONE)
            columns->of_end[0][field] = unsided[field];
    for (int end = 0; end < 2; end++) {
        uint32_t *slot =
            &columns->of_end[end][columns->of_end[end][SHEET_DEVICE] == NONE ? SHEET_DEVICE
                                                                             : SHEET_PORT];
        *slot = *slot == NONE ? names[end] : *slot;
    }
    return clash;
}

bool names_both_devices(const struct csv *header)
{
    struct sheet_columns columns;
    uint32_t rival;
    assign(header, &columns, &rival);
    return columns.of_end[0][SHEET_DEVICE] != NONE && columns.of_end[1][SHEET_DEVICE] != NONE;
}

bool read_sheet_columns(const struct csv *header, const char *name, struct sheet_columns *columns,
                        struct error *error)
{
    uint32_t rival = NONE, clash = assign(header, columns, &rival);
    if (clash != NONE)
        return FAIL(error,
                    "%s:%zu: the columns \"%s\" and \"%s\" mean the same; rename or remove one",
                    name, header->line, csv_cell(header, rival), csv_cell(header, clash));
    columns->count = 0;
    columns->is_netbox = false;
    for (uint32_t c = 0; c < header->starts.count; c++) {
        const char *text = csv_cell(header, c), *meant;
        struct sense sense;
        bool is_used = find_sense(text, is_same, &sense);
        for (enum cable_field field = 0; field < CABLE_FIELDS; field++) {
            if (!strcmp(plain(text).letters, CABLE_WORDS[field])) {
                columns->of_cable[field] = c;
                is_used = true;
            }
        }
        columns->count = is_used ? c + 1 : columns->count;
        columns->is_netbox |= strcasestr(text, "termination") != NULL;
        if (!is_used && !strcasestr(text, "location") &&
            (meant = find_sense(text, text_resembles, &sense)))
            log_warning("%s:%zu: ignoring the unknown column \"%s\"; did you mean \"%s %s\"?", name,
                        header->line, text, meant, sense.end > 0 ? "B" : "A");
    }
    return true;
}
