#ifndef TESTS_TEST_TOKENS_H
#define TESTS_TEST_TOKENS_H

#include "collector/tokens.h"

/* NULL, with `failure` set, if the text is refused. */
struct tokens *tokens_from_text(const char *text);

#endif
