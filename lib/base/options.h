/*
 * Long options from the command line and, for a command that has --config, from a YAML or JSON
 * file whose keys are the same names. The command line wins. Abbreviations are not taken, so
 * that a new option never breaks a script.
 */
#ifndef BASE_OPTIONS_H
#define BASE_OPTIONS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/error.h"

struct option_spec {
    const char *name;
    const char *value; /* as help shows it: NULL for a switch, two words for two values */
    const char *help;
    bool repeats; /* each time is a setting of its own, as is each item of a list in the file */
};

struct syntax {
    /* Groups of options, so that commands can share some. Each ends with a zeroed entry. */
    const struct option_spec *groups[8];
    size_t least_operands, most_operands;
    bool ends_with_command;      /* words after the first operand are not parsed */
    bool reads_own_config;       /* the file holds more than options */
    const char *const *sections; /* keys of the file that are no options, up to a NULL; or NULL */
};

struct setting {
    const struct option_spec *spec;
    char *values[2];
    char *origin; /* "--rate" or "agent.yaml:3: rate" */
};

struct options {
    struct setting *settings;
    size_t setting_count, setting_capacity;
    char **operands; /* borrowed words, NULL-terminated */
    size_t operand_count;
    bool help;
    const struct syntax *syntax; /* these two are borrowed, for reading them again */
    char **words;
    struct document *config; /* the file of --config, for its sections; or NULL */
};

/* `words` is NULL-terminated. Call options_free whatever the outcome. */
bool options_parse(struct options *options, const struct syntax *syntax, char **words,
                   struct error *error);
/* The same words again, with the config file as it is now. Likewise. */
bool options_reread(const struct options *old, struct options *options, struct error *error);
/* For an option that a reload cannot change. */
void option_warn_if_changed(const struct options *first, const struct options *now,
                            const char *name);

void options_free(struct options *options);
void options_print_help(const struct syntax *syntax);

/* NULL where the option was not given. */
const struct setting *option_setting(const struct options *options, const char *name);
const char *option_text(const struct options *options, const char *name);
bool option_given(const struct options *options, const char *name);

bool option_required(const struct options *options, const char *name, const char **text,
                     struct error *error);

/* Puts the place where the option was given before the error, and returns false. */
bool option_fail(const struct options *options, const char *name, struct error *error);

/* Each of these leaves its result alone if the option was not given. */
bool option_whole(const struct options *options, const char *name, uint32_t least, uint32_t most,
                  uint32_t *value, struct error *error);
bool option_duration(const struct options *options, const char *name, int64_t least_ns,
                     int64_t most_ns, int64_t *ns, struct error *error);
bool option_bytes(const struct options *options, const char *name, uint64_t least, uint64_t most,
                  uint64_t *bytes, struct error *error);

/* Finds the value among the "a|b|c" of the option's help, and gives its position. */
bool option_choice(const struct options *options, const char *name, int *choice,
                   struct error *error);

#endif
