#include "base/command.h"

#include <errno.h>
#include <stdio.h>
#include <stdio_ext.h>
#include <string.h>

#include "base/log.h"
#include "base/text.h"

static void print_lines(FILE *out, const char *prefix, const char *lines)
{
    while (*lines) {
        int length = (int)strcspn(lines, "\n");
        fprintf(out, "  %s%.*s\n", prefix, length, lines);
        lines += length + (lines[length] != '\0');
    }
}

static void print_program_help(FILE *out, const struct program *program)
{
    fprintf(out, "%s: %s\n\nUsage: %s COMMAND [OPTION]...\n\nCommands:\n", program->name,
            program->summary, program->name);
    for (const struct command *const *command = program->commands; *command; command++)
        fprintf(out, "  %-11s %s\n", (*command)->name, (*command)->summary);
    fprintf(out, "\nExamples:\n");
    print_lines(out, "", program->examples);
    fprintf(out, "\nSee '%s COMMAND --help' and %s(1). --version prints the version.\n",
            program->name, program->name);
}

static void print_command_help(const struct program *program, const struct command *command)
{
    char prefix[64];
    snprintf(prefix, sizeof prefix, "%s %s ", program->name, command->name);
    printf("%s.\n\nUsage:\n", command->summary);
    print_lines(stdout, prefix, command->usage);
    if (command->details)
        printf("\n%s\n", command->details);
    printf("\nOptions:\n");
    options_print_help(&command->syntax);
    printf("\nExamples:\n");
    print_lines(stdout, "", command->examples);
}

static bool asks_for_help(const char *word)
{
    return strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0;
}

static bool starts_with_word(const char *name, const char *word)
{
    size_t length = strcspn(name, " ");
    return strlen(word) == length && strncmp(name, word, length) == 0;
}

/* Finds the command that `words` start with, and how many words name it. */
static const struct command *find_command(const struct program *program, char **words, int *used)
{
    for (const struct command *const *command = program->commands; *command; command++) {
        const char *second = strchr((*command)->name, ' ');
        *used = second ? 2 : 1;
        if (starts_with_word((*command)->name, words[0]) &&
            (!second || (words[1] && strcmp(second + 1, words[1]) == 0)))
            return *command;
    }
    return NULL;
}

static int refuse_command(const struct program *program, char **words)
{
    for (const struct command *const *command = program->commands; *command; command++) {
        bool is_group = starts_with_word((*command)->name, words[0]);
        if (is_group && words[1] && asks_for_help(words[1])) {
            print_command_help(program, *command);
            return EXIT_FINE;
        }
        if (is_group || text_resembles(words[0], (*command)->name)) {
            log_error("unknown command; did you mean \"%s\"?", (*command)->name);
            return EXIT_UNKNOWN;
        }
    }
    log_error("unknown command \"%s\"; see '%s --help'", words[0], program->name);
    return EXIT_UNKNOWN;
}

static int carry_out(const struct program *program, const struct command *command, char **words)
{
    struct options options;
    struct error error = {{0}};
    int status = EXIT_UNKNOWN;
    if (!options_parse(&options, &command->syntax, words, &error)) {
        log_error("%s (see '%s %s --help')", error.message, program->name, command->name);
        status = command->refuse ? command->refuse(error.message) : status;
    } else if (options.help) {
        print_command_help(program, command);
        status = EXIT_FINE;
    } else {
        status = command->run(&options, &error);
        if (status == EXIT_UNKNOWN && *error.message)
            log_error("%s", error.message);
    }
    options_free(&options);
    if (command->refuse && fflush(stdout) != 0) {
        status = command->refuse("cannot write the output");
        __fpurge(stdout);
        clearerr(stdout);
    }
    return status;
}

static int dispatch(const struct program *program, char **words)
{
    if (!words[0]) {
        print_program_help(stderr, program);
        return EXIT_UNKNOWN;
    }
    if (asks_for_help(words[0]) || strcmp(words[0], "help") == 0) {
        print_program_help(stdout, program);
        return EXIT_FINE;
    }
    if (strcmp(words[0], "--version") == 0) {
        printf("%s %s\n", program->name, PACKAGE_VERSION);
        return EXIT_FINE;
    }
    int used;
    const struct command *command = find_command(program, words, &used);
    return command ? carry_out(program, command, words + used) : refuse_command(program, words);
}

int program_run(const struct program *program, int argc, char **argv)
{
    int status = dispatch(program, argc > 0 ? argv + 1 : argv);
    /* Output that was cut short, as on a full disk, must not pass for a whole answer. */
    if (fflush(stdout) != 0 || ferror(stdout)) {
        log_error("cannot write the output: %s", strerror(errno));
        return EXIT_UNKNOWN;
    }
    return status;
}
