/* A cabling sheet in CSV, with a row for each cable. */
#include <string.h>

#include "base/json.h"
#include "base/log.h"
#include "base/units.h"
#include "fabric/import/formats.h"
#include "fabric/import/sheet_columns.h"
#include "fabric/import/vocabulary.h"

/* Rows that get one remark between them. */
struct row_count {
    size_t count, first_line;
};

struct sheet {
    struct cabling *cabling;
    struct csv csv;
    struct sheet_columns columns;
    char *device_headings[2]; /* in the first header */
    struct error *error;
    struct row_count left_out, idle, unknown_status, for_management;
};

static void count_row(const struct sheet *sheet, struct row_count *rows)
{
    rows->first_line = rows->count++ ? rows->first_line : sheet->csv.line;
}

static struct provenance place_of(const struct sheet *sheet)
{
    return (struct provenance){sheet->cabling->name, sheet->csv.line};
}

/* A dash is how many tables show an empty cell. */
static const char *cell(const struct sheet *sheet, uint32_t column)
{
    const char *text = csv_cell(&sheet->csv, column);
    for (const char *const *blank =
             KEYS("-", "\xe2\x80\x93", "\xe2\x80\x94", "n/a", "none", "null", "tbd", "tba", "?");
         *blank; blank++)
        if (!strcasecmp(text, *blank))
            return "";
    return text;
}

static const char *end_cell(const struct sheet *sheet, int end, enum sheet_field field)
{
    return cell(sheet, sheet->columns.of_end[end][field]);
}

/* A device's own fields may stand in any of its rows, but must agree. */
static bool take_field(struct sheet *sheet, json_t *fields, const char *key, const char *text)
{
    if (*text && json_object_get(fields, key) && strcasecmp(get_text(fields, key), text) != 0)
        return FAIL(sheet->error, "%s has the %s %s here, but %s in an earlier row",
                    get_text(fields, "name"), key, text, get_text(fields, key));
    put_text(fields, key, *text ? text : NULL);
    return true;
}

static bool read_device(struct sheet *sheet, int end, uint32_t *id)
{
    const char *name = end_cell(sheet, end, SHEET_DEVICE), *role = end_cell(sheet, end, SHEET_ROLE);
    if (sheet->columns.is_netbox && strchr(name, ','))
        return FAIL(sheet->error, "this cable ends at several devices (%s); give each its own row",
                    name);
    *id = cabling_device(sheet->cabling, name, place_of(sheet));
    struct device *device = &sheet->cabling->devices[*id];
    if (*role)
        describe_device(device, role);
    return take_field(sheet, device->fields, "asn", end_cell(sheet, end, SHEET_ASN)) &&
           take_field(sheet, device->fields, "index", end_cell(sheet, end, SHEET_INDEX)) &&
           take_field(sheet, device->fields, "loopback", end_cell(sheet, end, SHEET_LOOPBACK)) &&
           take_field(sheet, device->fields, "sid6", end_cell(sheet, end, SHEET_SID6));
}

/* A sheet does not say which of a panel's front ports leads to which at the back. */
static void notice_panel(struct sheet *sheet, int end, uint32_t id)
{
    struct device *device = &sheet->cabling->devices[id];
    const char *type = end_cell(sheet, end, SHEET_TYPE), *port = end_cell(sheet, end, SHEET_PORT);
    bool is_panel = meaning_of(device_name(sheet->cabling, id)).says_panel ||
                    meaning_of(end_cell(sheet, end, SHEET_ROLE)).says_panel ||
                    is_panel_side(type) || is_panel_side(port);
    if (!is_panel || json_object_get(device->fields, "probe"))
        return;
    put_flag(device->fields, "probe", false);
    device->kind = DEVICE_SWITCH;
    cabling_note_gap(
        sheet->cabling,
        xasprintf("line %zu: %s is a patch panel, and the links through it are not known; list "
                  "them end to end, as NetBox's Interface Connections do",
                  sheet->csv.line, device_name(sheet->cabling, id)));
}

static void mark_wire(struct sheet *sheet, struct wire *wire)
{
    const uint32_t *columns = sheet->columns.of_cable;
    if (is_management_type(cell(sheet, columns[CABLE_TYPE])) ||
        is_management_type(end_cell(sheet, 0, SHEET_TYPE)) ||
        is_management_type(end_cell(sheet, 1, SHEET_TYPE))) {
        put_flag(wire->fields, "management", true);
        count_row(sheet, &sheet->for_management);
    }
    enum service service = service_meant(cell(sheet, columns[CABLE_STATUS]));
    if (service == SERVICE_IDLE)
        put_flag(wire->fields, "probe", false);
    if (service != SERVICE_LIVE)
        count_row(sheet, service == SERVICE_IDLE ? &sheet->idle : &sheet->unknown_status);
    const char *const keys[] = {
        [CABLE_MANAGEMENT] = "management", [CABLE_PROBE] = "probe", [CABLE_DELAY] = "delay_us"};
    for (enum cable_field field = CABLE_MANAGEMENT; field < CABLE_FIELDS; field++)
        put_text(wire->fields, keys[field],
                 *cell(sheet, columns[field]) ? cell(sheet, columns[field]) : NULL);
}

static bool read_cable(struct sheet *sheet)
{
    uint32_t ends[2];
    if (!read_device(sheet, 0, &ends[0]) || !read_device(sheet, 1, &ends[1]))
        return false;
    if (sheet->cabling->wire_count == MOST_CABLES)
        return FAIL(sheet->error, "over the limit of a million cables");
    const char *const ports[] = {end_cell(sheet, 0, SHEET_PORT), end_cell(sheet, 1, SHEET_PORT)};
    int flipped;
    struct wire *wire = cabling_wire(sheet->cabling, ends, ports, place_of(sheet), &flipped);
    mark_wire(sheet, wire);
    for (int end = 0; end < 2; end++) {
        notice_panel(sheet, end, ends[end]);
        for (enum sheet_field field = SHEET_ADDRESS; field <= SHEET_ADDRESS6; field++) {
            const char *address = end_cell(sheet, end, field);
            if (*address)
                json_object_set_new(wire->sides[end ^ flipped],
                                    field == SHEET_ADDRESS ? "address" : "address6",
                                    json_stringn(address, strcspn(address, "/")));
        }
    }
    return true;
}

static bool read_row(struct sheet *sheet)
{
    if (!csv_check_row(&sheet->csv, sheet->columns.count, sheet->error))
        return false;
    bool is_comment = *end_cell(sheet, 0, SHEET_DEVICE) == '#';
    if (!is_comment && *end_cell(sheet, 0, SHEET_DEVICE) && *end_cell(sheet, 1, SHEET_DEVICE))
        return read_cable(sheet);
    for (int end = 0; end < 2 && !is_comment && !sheet->columns.is_netbox; end++)
        if (!*end_cell(sheet, end, SHEET_DEVICE) && *end_cell(sheet, end, SHEET_PORT) &&
            *end_cell(sheet, !end, SHEET_DEVICE))
            return FAIL(sheet->error,
                        "the port %s has no device; if cells were merged, fill in each row",
                        end_cell(sheet, end, SHEET_PORT));
    count_row(sheet, &sheet->left_out);
    return true;
}

/* Joined sheets bring their own. A row of A and node2 would pass for the first, but not for this.
 */
static bool is_further_header(const struct sheet *sheet)
{
    uint32_t headings = 0;
    for (uint32_t c = 0; c < sheet->csv.starts.count; c++) {
        const char *text = csv_cell(&sheet->csv, c);
        headings +=
            !strcmp(text, sheet->device_headings[0]) || !strcmp(text, sheet->device_headings[1]) ||
            (strpbrk(text, " _") && strcasestr(text, "device") && !strpbrk(text, "0123456789"));
    }
    return headings >= 2 && names_both_devices(&sheet->csv);
}

static void remark(const struct sheet *sheet, struct row_count rows, const char *what,
                   const char *why)
{
    if (rows.count)
        log_warning("%s:%zu: %s %zu cable%s %s, from this one on", sheet->cabling->name,
                    rows.first_line, what, rows.count, plural(rows.count), why);
}

bool is_cabling_sheet(const char *text)
{
    struct csv csv;
    bool has_header = csv_open(&csv, text, names_both_devices);
    csv_free(&csv);
    return has_header;
}

bool import_sheet(struct cabling *cabling, const char *text, struct error *error)
{
    struct sheet sheet = {cabling, .error = error};
    bool ok = (csv_open(&sheet.csv, text, names_both_devices) ||
               FAIL(error,
                    "%s:1: no header in the first %d lines names the devices at both ends, as "
                    "\"Device A\" "
                    "and \"Device B\" do; from NetBox, export the cables with those columns",
                    cabling->name, MOST_TITLE_ROWS)) &&
              read_sheet_columns(&sheet.csv, cabling->name, &sheet.columns, error);
    for (int end = 0; ok && end < 2; end++)
        sheet.device_headings[end] =
            xstrdup(csv_cell(&sheet.csv, sheet.columns.of_end[end][SHEET_DEVICE]));
    while (ok && csv_next(&sheet.csv))
        ok = is_further_header(&sheet)
                 ? read_sheet_columns(&sheet.csv, cabling->name, &sheet.columns, error)
                 : read_row(&sheet) || fail_from(place_of(&sheet), error);
    if (ok) {
        remark(&sheet, sheet.left_out, "passing over", "without a device at each end");
        remark(&sheet, sheet.idle, "not probing", "whose status is not in service");
        remark(&sheet, sheet.for_management, "not probing",
               "whose type is for power or management");
        remark(&sheet, sheet.unknown_status, "probing", "whose status is not understood");
    }
    free(sheet.device_headings[0]);
    free(sheet.device_headings[1]);
    csv_free(&sheet.csv);
    return ok;
}
