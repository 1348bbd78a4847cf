#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/random.h>
#include <unistd.h>

#include "base/json.h"
#include "base/secret.h"
#include "base/text.h"
#include "cli/commands.h"
#include "collector/tokens.h"

#define RANDOM_BYTES 32

/* As the tokens file will read it back. */
static bool check_name(const struct options *options, const char *name, struct error *error)
{
    const size_t most = sizeof(struct identity){0}.name - 1, length = strlen(name);
    json_t *text = json_string(name);
    bool ok = text && length && length <= most && !text_has_controls(name) && name[0] != ' ' &&
              name[length - 1] != ' ';
    json_decref(text);
    if (ok)
        return true;
    error_set(error, "expected 1 to %zu bytes of UTF-8, with no controls or outer spaces", most);
    return option_fail(options, "name", error);
}

static bool make_token(struct secret *token, struct error *error)
{
    uint8_t bytes[RANDOM_BYTES];
    if (getentropy(bytes, sizeof bytes) != 0)
        return FAIL(error, "cannot get random bytes: %s", strerror(errno));
    for (size_t i = 0; i < sizeof bytes; i++)
        snprintf(token->text + 2 * i, 3, "%02x", bytes[i]);
    return true;
}

static bool write_token(const char *path, const struct secret *token, struct error *error)
{
    if (strcmp(path, "-") == 0)
        return FAIL(error, "--out needs a file; a token is never printed");
    int fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    if (fd < 0)
        return FAIL(error, "%s: %s", path,
                    errno == EEXIST ? "it exists, and is left as it is" : strerror(errno));
    bool ok = (dprintf(fd, "%s\n", token->text) > 0 && fsync(fd) == 0) ||
              FAIL(error, "%s: %s", path, strerror(errno));
    close(fd);
    if (!ok)
        unlink(path);
    return ok;
}

static int run(const struct options *options, struct error *error)
{
    const char *name, *role, *path;
    int choice = 0;
    struct secret token;
    if (!option_required(options, "name", &name, error) ||
        !option_required(options, "role", &role, error) ||
        !option_required(options, "out", &path, error) || !check_name(options, name, error) ||
        !option_choice(options, "role", &choice, error) || !make_token(&token, error) ||
        !write_token(path, &token, error))
        return EXIT_UNKNOWN;
    /* JSON is YAML too, and quotes any name safely. */
    json_t *entry = json_object();
    put_text(entry, "name", name);
    put_text(entry, "role", role_name((enum role)(ROLE_AGENT + choice)));
    put_text(entry, "sha256", token_digest(token.text).hex);
    fputs("  - ", stdout);
    print_json_line(stdout, entry);
    return EXIT_FINE;
}

static const struct option_spec FLAGS[] = {
    {"name", "NAME", "whose it is; for an agent, its host's name"},
    {"role", "agent|reader|admin", "what it may do"},
    {"out", "FILE", "a new file for the token, readable by its owner alone"},
    {0},
};

const struct command token_command = {
    .name = "token",
    .summary = "Make a token for the collector's API",
    .usage = "--name NAME --role agent|reader|admin --out FILE",
    .details = "Writes a random token to the file, and prints its entry for the collector's\n"
               "--tokens file. The entry holds only the token's SHA-256.",
    .examples = "spinewalk token --name A --role agent --out A.token >> tokens.yaml",
    .syntax = {.groups = {FLAGS}},
    .run = run,
};
