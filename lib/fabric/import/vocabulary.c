#include "fabric/import/vocabulary.h"

#include <ctype.h>
#include <fnmatch.h>
#include <string.h>
#include <strings.h>

#include "base/document.h"

/* The one of `words` that the text is, or is the plural of; or NULL. */
static const char *find_word(const char *text, size_t length, const char *const *words)
{
    bool may_be_plural = length > 2 && tolower((unsigned char)text[length - 1]) == 's';
    for (; *words; words++)
        if ((strlen(*words) == length || (may_be_plural && strlen(*words) == length - 1)) &&
            !strncasecmp(text, *words, strlen(*words)))
            return *words;
    return NULL;
}

static void add_word(struct meaning *meaning, const char *text, size_t length)
{
    const char *role =
        find_word(text, length, KEYS("leaves"))
            ? "leaf"
            : find_word(text, length, KEYS("tor", "leaf", "spine", "superspine", "exit", "border"));
    bool is_border_leaf =
        role && meaning->role && !strcmp(meaning->role, "border") && !strcmp(role, "leaf");
    meaning->role = role && !is_border_leaf ? role : meaning->role;
    meaning->says_switch |= role || find_word(text, length,
                                              KEYS("switch", "switches", "sw", "router", "rtr",
                                                   "agg", "aggregation", "core", "borderleaf"));
    meaning->says_host |=
        find_word(text, length,
                  KEYS("host", "h", "server", "srv", "client", "pc", "compute", "storage", "gpu",
                       "worker", "hypervisor", "vm", "workstation", "pxehost")) != NULL;
    meaning->says_management |=
        find_word(text, length,
                  KEYS("oob", "mgmt", "management", "ipmi", "bmc", "console", "pdu")) != NULL;
    meaning->says_panel |= find_word(text, length, KEYS("patch", "panel", "odf")) != NULL;
}

struct meaning meaning_of(const char *text)
{
    struct meaning meaning = {0};
    /* A domain says nothing of the device. */
    while (*text && *text != '.') {
        size_t length = 0;
        while (isalpha((unsigned char)text[length]))
            length++;
        if (length)
            add_word(&meaning, text, length);
        text += length ? length : 1;
    }
    return meaning;
}

static bool matches(const char *port, const char *const *patterns)
{
    while (*patterns && fnmatch(*patterns, port, FNM_CASEFOLD) != 0)
        patterns++;
    return *patterns;
}

enum port_style port_style(const char *port)
{
    if (matches(port,
                KEYS("*mgmt*", "management*", "ma[0-9]*", "fxp[0-9]*", "me[0-9]", "vme", "bmc*",
                     "ipmi*", "idrac*", "ilo*", "oob*", "console*", "psu*", "pwr*", "power*")))
        return PORT_MANAGEMENT;
    if (matches(port, KEYS("eth[0-9]", "eth[0-9][0-9]", "en[ops][0-9]*", "nic*", "vmnic*", "pci*",
                           "slot*", "bond*", "ib[0-9p]*")))
        return PORT_NIC;
    return matches(port, KEYS("swp*", "ethernet*", "et[0-9]*", "e[0-9]*-[0-9]*", "*/*"))
               ? PORT_SWITCH
               : PORT_OTHER;
}

/* By its letters alone, so that "Not connected" is "notconnected". */
static bool spells(const char *text, const char *const *patterns)
{
    char letters[48];
    size_t length = 0;
    for (; *text && length + 1 < sizeof letters; text++)
        if (isalpha((unsigned char)*text))
            letters[length++] = *text;
    letters[length] = '\0';
    return matches(letters, patterns);
}

bool is_management_type(const char *type)
{
    return meaning_of(type).says_management ||
           spells(type, KEYS("power", "powercable", "powercord", "*powerport", "*poweroutlet",
                             "*powerfeed", "*consoleport", "*consoleserverport"));
}

bool is_panel_side(const char *text)
{
    return spells(text, KEYS("front", "rear", "*frontport", "*rearport"));
}

enum service service_meant(const char *status)
{
    if (spells(status, KEYS("*planned*", "decom*", "dis*", "not*", "unused", "unplugged", "spare",
                            "reserved", "inactive", "*down", "removed", "retired", "offline",
                            "outofservice")))
        return SERVICE_IDLE;
    return spells(status, KEYS("", "connected", "active", "up", "installed", "inservice", "inuse",
                               "live", "production", "ok", "done", "online"))
               ? SERVICE_LIVE
               : SERVICE_UNKNOWN;
}

bool is_factory_name(const char *name)
{
    return matches(name, KEYS("localhost", "localhost.*", "sonic", "cumulus", "switch", "router",
                              "ubuntu", "debian"));
}
