/* Bearer tokens and whom they stand for. Only their SHA-256 digests are kept. */
#ifndef COLLECTOR_TOKENS_H
#define COLLECTOR_TOKENS_H

#include "base/error.h"

enum role { ROLE_NONE, ROLE_AGENT, ROLE_READER, ROLE_ADMIN };

struct identity {
    enum role role;
    char name[256]; /* of an agent, the host that it may act as */
};

struct token_digest {
    char hex[65];
};

struct tokens;

/* NULL on failure. An error names the line, and quotes nothing from the file. */
struct tokens *tokens_read(const char *path, struct error *error);

/* Gives one more reference, for tokens_free to release. Both take NULL. */
struct tokens *tokens_share(struct tokens *tokens);
void tokens_free(struct tokens *tokens);

/* Never NULL: the role is ROLE_NONE for a token that is not listed. */
const struct identity *tokens_identify(const struct tokens *tokens, const char *token);

struct token_digest token_digest(const char *token);
const char *role_name(enum role role);

#endif
