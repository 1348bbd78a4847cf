#include "base/options.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/document.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/text.h"
#include "base/units.h"

static bool same_name(const char *typed, const char *known)
{
    return strcmp(typed, known) == 0;
}

static const struct option_spec *search_specs(const struct syntax *syntax, const char *name,
                                              bool (*matches)(const char *, const char *))
{
    for (size_t group = 0; group < COUNT_OF(syntax->groups); group++)
        for (const struct option_spec *spec = syntax->groups[group]; spec && spec->name; spec++)
            if (matches(name, spec->name))
                return spec;
    return NULL;
}

static const struct option_spec *find_spec(const struct syntax *syntax, const char *dashes,
                                           const char *name, struct error *error)
{
    const struct option_spec *spec = search_specs(syntax, name, same_name);
    const struct option_spec *similar = spec ? NULL : search_specs(syntax, name, text_resembles);
    if (similar)
        error_set(error, "unknown option %s%s; did you mean %s%s?", dashes, name, dashes,
                  similar->name);
    else if (!spec)
        error_set(error, "unknown option %s%s", dashes, name);
    for (const char *const *section = syntax->sections; !spec && !*dashes && section && *section;
         section++)
        if (text_resembles(name, *section))
            error_set(error, "unknown option %s; did you mean %s?", name, *section);
    return spec;
}

static size_t value_count(const struct option_spec *spec)
{
    return !spec->value ? 0 : strchr(spec->value, ' ') ? 2 : 1;
}

static struct setting *add_setting(struct options *options, const struct option_spec *spec,
                                   char *origin)
{
    options->settings = array_reserve(options->settings, &options->setting_capacity,
                                      options->setting_count + 1, sizeof *options->settings);
    struct setting *setting = &options->settings[options->setting_count++];
    *setting = (struct setting){.spec = spec};
    setting->origin = origin;
    return setting;
}

/* Takes "--name", "--name=value" or "--name value..." from the front of `words`. */
static bool take_option(struct options *options, const struct syntax *syntax, char ***words,
                        struct error *error)
{
    const char *word = *(*words)++;
    if (word[1] != '-')
        return FAIL(error, "unknown option %s; options start with two dashes", word);
    const char *attached = strchr(word, '=');
    char name[64];
    snprintf(name, sizeof name, "%.*s", (int)strcspn(word + 2, "="), word + 2);
    const struct option_spec *spec = find_spec(syntax, "--", name, error);
    if (!spec)
        return false;
    if (option_given(options, name) && !spec->repeats)
        return FAIL(error, "--%s is given twice", name);
    if (attached && !spec->value)
        return FAIL(error, "--%s takes no value", name);

    struct setting *setting = add_setting(options, spec, xasprintf("--%s", name));
    for (size_t i = 0; i < value_count(spec); i++) {
        bool is_attached = i == 0 && attached;
        if (!is_attached && (!**words || strncmp(**words, "--", 2) == 0))
            return FAIL(error, "--%s needs %s", name, spec->value);
        setting->values[i] = xstrdup(is_attached ? attached + 1 : *(*words)++);
    }
    return true;
}

/* A list in the file stands for the comma-separated value of the command line. */
static bool read_value(const json_t *value, struct buffer *text, struct error *error)
{
    size_t count = json_is_array(value) ? json_array_size(value) : 1;
    for (size_t i = 0; i < count; i++) {
        char spare[32];
        const char *item =
            document_scalar(json_is_array(value) ? json_array_get(value, i) : value, spare);
        if (!item)
            return FAIL(error, "expected a value");
        buffer_printf(text, "%s%s", i ? "," : "", item);
    }
    return count > 0 || FAIL(error, "expected a value");
}

static bool is_section(const struct syntax *syntax, const char *name)
{
    for (const char *const *section = syntax->sections; section && *section; section++)
        if (same_name(name, *section))
            return true;
    return false;
}

static bool take_config_entry(struct options *options, const struct syntax *syntax,
                              const struct document *document, const char *key, struct error *error)
{
    char name[64];
    snprintf(name, sizeof name, "%s", key);
    for (char *letter = name; *letter; letter++)
        *letter = (char)(*letter == '_' || *letter == ' ' ? '-' : tolower((unsigned char)*letter));
    if (strcmp(name, "version") == 0 || is_section(syntax, name))
        return true;
    const struct option_spec *spec = find_spec(syntax, "", name, error);
    if (!spec)
        return false;

    const json_t *value = json_object_get(document->root, key);
    bool is_several = spec->repeats && json_is_array(value), ok = true;
    bool is_overridden = option_given(options, name);
    for (size_t i = 0; ok && i < (is_several ? json_array_size(value) : 1); i++) {
        struct buffer text = {0};
        bool on = true;
        ok = spec->value ? read_value(is_several ? json_array_get(value, i) : value, &text, error)
                         : document_truth(value, &on, error);
        if (ok && on && !is_overridden) {
            char *origin = xasprintf("%s:%zu: %s", document->name,
                                     document_line(document, document->root, key), key);
            add_setting(options, spec, origin)->values[0] = xstrdup(text.bytes);
        }
        buffer_free(&text);
    }
    return ok || FAIL_WITHIN(error, "%s", key);
}

static bool take_config(struct options *options, const struct syntax *syntax, const char *path,
                        struct error *error)
{
    struct document *document = options->config = xcalloc(1, sizeof *document);
    bool ok = document_read(document, path, error) &&
              (json_is_object(document->root) || FAIL_AT(document, document->root, NULL, error,
                                                         "expected \"option: value\" lines")) &&
              document_check_version(document, 1, error);
    for (void *it = json_object_iter(document->root); ok && it;
         it = json_object_iter_next(document->root, it)) {
        ok = take_config_entry(options, syntax, document, json_object_iter_key(it), error);
        if (!ok)
            document_locate(document, document->root, json_object_iter_key(it), error);
    }
    return ok;
}

bool options_parse(struct options *options, const struct syntax *syntax, char **words,
                   struct error *error)
{
    size_t word_count = 0;
    while (words[word_count])
        word_count++;
    *options = (struct options){
        .operands = xcalloc(word_count + 1, sizeof(char *)), .syntax = syntax, .words = words};

    bool only_operands = false;
    while (*words) {
        if (only_operands || (*words)[0] != '-' || !(*words)[1]) {
            options->operands[options->operand_count++] = *words++;
            only_operands |= syntax->ends_with_command;
        } else if (strcmp(*words, "--") == 0) {
            only_operands = true;
            words++;
        } else if (strcmp(*words, "--help") == 0 || strcmp(*words, "-h") == 0) {
            options->help = true;
            return true;
        } else if (!take_option(options, syntax, &words, error)) {
            return false;
        }
    }
    if (options->operand_count > syntax->most_operands)
        return FAIL(error, "unexpected argument \"%s\"", options->operands[syntax->most_operands]);
    if (options->operand_count < syntax->least_operands)
        return FAIL(error, "too few arguments");
    const char *config = option_text(options, "config");
    return !config || syntax->reads_own_config || take_config(options, syntax, config, error);
}

bool options_reread(const struct options *old, struct options *options, struct error *error)
{
    return options_parse(options, old->syntax, old->words, error);
}

void options_free(struct options *options)
{
    if (options->config)
        document_free(options->config);
    free(options->config);
    for (size_t i = 0; i < options->setting_count; i++) {
        free(options->settings[i].values[0]);
        free(options->settings[i].values[1]);
        free(options->settings[i].origin);
    }
    free(options->settings);
    free(options->operands);
    *options = (struct options){0};
}

void options_print_help(const struct syntax *syntax)
{
    for (size_t group = 0; group < COUNT_OF(syntax->groups); group++) {
        for (const struct option_spec *spec = syntax->groups[group]; spec && spec->name; spec++) {
            char form[64];
            snprintf(form, sizeof form, "--%s %s", spec->name, spec->value ? spec->value : "");
            printf("  %-23s%s%s\n", form, strlen(form) > 23 ? "\n                          " : " ",
                   spec->help);
        }
    }
    printf("  %-23s %s\n", "--help", "show this text");
}

const struct setting *option_setting(const struct options *options, const char *name)
{
    for (size_t i = 0; i < options->setting_count; i++)
        if (strcmp(options->settings[i].spec->name, name) == 0)
            return &options->settings[i];
    return NULL;
}

const char *option_text(const struct options *options, const char *name)
{
    const struct setting *setting = option_setting(options, name);
    return setting ? setting->values[0] : NULL;
}

bool option_given(const struct options *options, const char *name)
{
    return option_setting(options, name) != NULL;
}

bool option_required(const struct options *options, const char *name, const char **text,
                     struct error *error)
{
    *text = option_text(options, name);
    return *text || FAIL(error, "--%s is required (see --help)", name);
}

bool option_fail(const struct options *options, const char *name, struct error *error)
{
    const struct setting *setting = option_setting(options, name);
    return FAIL_WITHIN(error, "%s", setting ? setting->origin : name);
}

bool option_whole(const struct options *options, const char *name, uint32_t least, uint32_t most,
                  uint32_t *value, struct error *error)
{
    const char *text = option_text(options, name);
    uint64_t number = *value;
    if (text && !parse_whole(text, least, most, &number, error))
        return option_fail(options, name, error);
    *value = (uint32_t)number;
    return true;
}

bool option_duration(const struct options *options, const char *name, int64_t least_ns,
                     int64_t most_ns, int64_t *ns, struct error *error)
{
    const char *text = option_text(options, name);
    return !text || parse_duration(text, least_ns, most_ns, ns, error) ||
           option_fail(options, name, error);
}

bool option_bytes(const struct options *options, const char *name, uint64_t least, uint64_t most,
                  uint64_t *bytes, struct error *error)
{
    const char *text = option_text(options, name);
    return !text || parse_bytes(text, least, most, bytes, error) ||
           option_fail(options, name, error);
}

static struct buffer all_values(const struct options *options, const char *name)
{
    struct buffer text = {0};
    buffer_append(&text, "", 0);
    for (const struct setting *setting = options->settings;
         setting && setting < options->settings + options->setting_count; setting++)
        if (strcmp(setting->spec->name, name) == 0)
            buffer_printf(&text, "%s\n", setting->values[0] ? setting->values[0] : "");
    return text;
}

void option_warn_if_changed(const struct options *first, const struct options *now,
                            const char *name)
{
    struct buffer before = all_values(first, name), after = all_values(now, name);
    if (strcmp(before.bytes, after.bytes) != 0)
        log_warning("the new --%s takes effect only after a restart", name);
    buffer_free(&before);
    buffer_free(&after);
}

bool option_choice(const struct options *options, const char *name, int *choice,
                   struct error *error)
{
    const struct setting *setting = option_setting(options, name);
    if (!setting)
        return true;
    const char *text = setting->values[0], *word = setting->spec->value;
    for (int position = 0; *word; position++) {
        size_t length = strcspn(word, "|");
        if (strlen(text) == length && strncasecmp(text, word, length) == 0) {
            *choice = position;
            return true;
        }
        word += length + (word[length] != '\0');
    }
    error_set(error, "\"%s\" is not one of %s", text, setting->spec->value);
    return option_fail(options, name, error);
}
