/* Programs made of subcommands: dispatch, --help, --version and exit status. */
#ifndef BASE_COMMAND_H
#define BASE_COMMAND_H

#include "base/error.h"
#include "base/options.h"

enum exit_status {
    EXIT_FINE = 0,    /* healthy, or done */
    EXIT_FAULT = 1,   /* a fault was found */
    EXIT_UNKNOWN = 2, /* could not tell: bad usage, bad input or no data */
};

struct command {
    const char *name; /* one or two words */
    const char *summary;
    const char *usage; /* each form on a line, without the program and command names */
    const char *details;
    const char *examples;
    struct syntax syntax;
    /* Returns the exit status. A message left in `error` is printed. */
    int (*run)(const struct options *options, struct error *error);

    /* For a command with exit statuses of its own: reports bad usage or output, and gives one. */
    int (*refuse)(const char *message);
};

struct program {
    const char *name;
    const char *summary;
    const char *examples;
    const struct command *const *commands; /* NULL-terminated */
};

int program_run(const struct program *program, int argc, char **argv);

#endif
