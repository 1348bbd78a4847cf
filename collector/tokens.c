#include "collector/tokens.h"

#include <ctype.h>
#include <openssl/crypto.h>
#include <openssl/sha.h>
#include <string.h>
#include <strings.h>

#include "base/document.h"
#include "base/memory.h"
#include "base/secret.h"
#include "base/table.h"
#include "base/text.h"

#define MOST_FILE_BYTES (64 << 20)
#define LEAST_TOKEN_BYTES 16
#define DIGEST_DIGITS (sizeof(struct token_digest) - 1)
/* The table's search takes uneven time, so it sees only half of a digest. */
#define KEY_DIGITS (DIGEST_DIGITS / 2)

struct entry {
    struct token_digest digest; /* first, as the key */
    struct identity who;
    size_t place; /* in the file's list */
};

struct tokens {
    struct table entries;
    size_t references;
};

const char *role_name(enum role role)
{
    static const char *const names[] = {"none", "agent", "reader", "admin"};
    return names[role];
}

struct token_digest token_digest(const char *token)
{
    uint8_t bytes[SHA256_DIGEST_LENGTH];
    allocated(SHA256((const uint8_t *)token, strlen(token), bytes));
    struct token_digest digest = {0};
    for (size_t i = 0; i < DIGEST_DIGITS; i++)
        digest.hex[i] = "0123456789abcdef"[i % 2 ? bytes[i / 2] & 15 : bytes[i / 2] >> 4];
    return digest;
}

/*
 * The document's own errors quote keys and values, and a slip can put a token in either. This
 * keeps their "FILE:LINE" alone, and is false.
 */
static bool reword(const struct document *document, const char *cause, struct error *error)
{
    size_t skipped = strnlen(error->message, strlen(document->name) + 1);
    unsigned long line = strtoul(error->message + skipped, NULL, 10);
    return FAIL(error, "%s:%lu: %s", document->name, line, cause);
}

static const char *member_text(const json_t *item, const char *key)
{
    const char *text = json_string_value(document_member(item, key));
    return text ? text : "";
}

static bool read_identity(const struct document *document, const json_t *item, struct identity *who,
                          struct error *error)
{
    for (enum role role = ROLE_AGENT; role <= ROLE_ADMIN; role++)
        if (strcasecmp(member_text(item, "role"), role_name(role)) == 0)
            who->role = role;
    if (who->role == ROLE_NONE)
        return FAIL_AT(document, item, "role", error, "role: expected agent, reader or admin");
    char *name = NULL;
    if (!document_text(document, item, "name", &name, error))
        return false;
    snprintf(who->name, sizeof who->name, "%s", name);
    free(name);
    return true;
}

static bool is_fit_token(const char *token)
{
    size_t length = 0;
    while (token[length] > ' ' && token[length] <= '~')
        length++;
    return !token[length] && length >= LEAST_TOKEN_BYTES && length <= MOST_SECRET_BYTES;
}

static bool read_digest(const struct document *document, const json_t *item,
                        struct token_digest *digest, struct error *error)
{
    bool is_plain = document_member(item, "token") != NULL;
    if (is_plain == (document_member(item, "sha256") != NULL))
        return FAIL_AT(document, item, NULL, error, "give either \"token\" or \"sha256\"");
    const char *text = member_text(item, is_plain ? "token" : "sha256");
    if (is_plain) {
        *digest = token_digest(text);
        return is_fit_token(text) ||
               FAIL_AT(document, item, "token", error,
                       "token: expected %d to %d ASCII characters with no spaces; "
                       "`spinewalk token` makes one",
                       LEAST_TOKEN_BYTES, MOST_SECRET_BYTES);
    }
    if (strspn(text, "0123456789abcdefABCDEF") != DIGEST_DIGITS || text[DIGEST_DIGITS])
        return FAIL_AT(document, item, "sha256", error, "sha256: expected 64 hexadecimal digits");
    for (size_t i = 0; i < DIGEST_DIGITS; i++)
        digest->hex[i] = (char)tolower((unsigned char)text[i]);
    return true;
}

static bool read_entry(const struct document *document, const json_t *list, size_t place,
                       struct tokens *tokens, struct error *error)
{
    const json_t *item = json_array_get(list, place);
    struct entry entry = {.place = place};
    if (!document_refuse_unknown(document, item, KEYS("name", "role", "token", "sha256"), error))
        return reword(document, "unknown key; an entry has name, role, and token or sha256", error);
    if (!document_require(document, item, "an entry", KEYS("name", "role"), error) ||
        !read_identity(document, item, &entry.who, error) ||
        !read_digest(document, item, &entry.digest, error))
        return false;
    const struct entry *twin = table_find(&tokens->entries, entry.digest.hex, KEY_DIGITS, 0);
    if (twin)
        return FAIL_AT(document, item, NULL, error, "the same token as on line %zu",
                       document_line(document, json_array_get(list, twin->place), NULL));
    struct entry *kept = xcalloc(1, sizeof *kept);
    *kept = entry;
    table_add(&tokens->entries, kept, kept->digest.hex, KEY_DIGITS);
    return true;
}

static bool read_entries(const struct document *document, const char *path, struct tokens *tokens,
                         struct error *error)
{
    json_t *list = NULL;
    if (!document_check_version(document, 1, error))
        return reword(document, "this release reads only version 1", error);
    if (!document_refuse_unknown(document, document->root, KEYS("version", "tokens"), error))
        return reword(document, "unknown key; the file has version and tokens", error);
    if (!document_require(document, document->root, "the file", KEYS("tokens"), error) ||
        !document_list(document, document->root, "tokens", &list, error))
        return false;
    bool has_secrets = false;
    for (size_t i = 0; i < json_array_size(list); i++) {
        if (!read_entry(document, list, i, tokens, error))
            return false;
        has_secrets |= document_member(json_array_get(list, i), "token") != NULL;
    }
    if (has_secrets)
        secret_check_mode(path);
    return true;
}

struct tokens *tokens_read(const char *path, struct error *error)
{
    struct tokens *tokens = tokens_share(xcalloc(1, sizeof *tokens));
    struct buffer text = {0};
    struct document document = {0};
    bool ok =
        text_read(path, MOST_FILE_BYTES, &text, error) &&
        (document_parse(&document, text_source_name(path), &text, error) ||
         reword(&document, "empty, or not valid YAML or JSON, or a key comes twice", error)) &&
        read_entries(&document, path, tokens, error);
    buffer_free(&text);
    document_free(&document);
    if (ok)
        return tokens;
    tokens_free(tokens);
    return NULL;
}

struct tokens *tokens_share(struct tokens *tokens)
{
    if (tokens)
        tokens->references++;
    return tokens;
}

void tokens_free(struct tokens *tokens)
{
    if (!tokens || --tokens->references)
        return;
    table_free(&tokens->entries);
    free(tokens);
}

const struct identity *tokens_identify(const struct tokens *tokens, const char *token)
{
    static const struct identity nobody = {ROLE_NONE};
    /* The file may hold the digest of a short token, or of an unset shell variable. */
    if (strlen(token) < LEAST_TOKEN_BYTES)
        return &nobody;
    struct token_digest digest = token_digest(token);
    const struct entry *entry = table_find(&tokens->entries, digest.hex, KEY_DIGITS, 0);
    return entry && CRYPTO_memcmp(entry->digest.hex, digest.hex, DIGEST_DIGITS) == 0 ? &entry->who
                                                                                     : &nobody;
}
