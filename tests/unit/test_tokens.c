#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tests/unit/fixtures.h"
#include "tests/unit/suites.h"
#include "tests/unit/test_tokens.h"

#define TOKEN "hush-0123456789abcdef"
/* From sha256sum. */
#define DIGEST "3735AC64D7F13E97727A0E8441C7F8C220C5F104D4291B6456312F69A5DC1E84"
#define EMPTY_DIGEST "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855"

struct tokens *tokens_from_text(const char *text)
{
    int fd = memfd_create("tokens", 0);
    ck_assert(fchmod(fd, 0600) == 0 && dprintf(fd, "%s", text) >= 0);
    char path[32];
    snprintf(path, sizeof path, "/proc/self/fd/%d", fd);
    struct tokens *tokens = tokens_read(path, &failure);
    close(fd);
    return tokens;
}

static const char *const GOOD[] = {
    "version: 1\ntokens:\n- {name: A, role: agent, token: " TOKEN "}\n",
    "{\"tokens\": [{\"name\": \"A\", \"role\": \"agent\", \"sha256\": \"" DIGEST "\"}]}",
    "tokens:\n- {name: A, role: agent, token: " TOKEN "}\n"
    "- {name: A, role: admin, sha256: " EMPTY_DIGEST "}\n",
};

START_TEST(only_the_whole_token_is_known)
{
    struct tokens *tokens = tokens_from_text(GOOD[_i]);
    ASSERT_OK(tokens);
    ck_assert_int_eq(tokens_identify(tokens, TOKEN)->role, ROLE_AGENT);
    ck_assert_str_eq(tokens_identify(tokens, TOKEN)->name, "A");
    const char *const wrong[] = {"", TOKEN "0", "hush-0123456789abcde", DIGEST};
    for (size_t i = 0; i < COUNT_OF(wrong); i++)
        ck_assert_int_eq(tokens_identify(tokens, wrong[i])->role, ROLE_NONE);
    tokens_free(tokens);
}
END_TEST

#define ENTRY(rest) "tokens:\n- name: A\n  role: agent\n  " rest "\n"

static const char *const BAD[][2] = {
    {"", ":1: empty"},
    {TOKEN, ":1: the file must be a mapping"},
    {"version: 2\ntokens: []", ":1: this release reads only version 1"},
    {"tokens: []\nversion: " TOKEN, ":2: this release reads only version 1"},
    {"tokens: []\n" TOKEN ": A", ":2: unknown key"},
    {"tokens: " TOKEN, ":1: tokens: expected a list"},
    {"tokens:\n- " TOKEN, ":2: an entry must be a mapping"},
    {"tokens:\n- {name: A, token: " TOKEN "}", ":2: an entry has no \"role\""},
    {"tokens:\n- {name: A, role: " TOKEN "}", ":2: role: expected agent, reader or admin"},
    {"tokens:\n- {name: [" TOKEN "], role: admin}", ":2: name: expected"},
    {"tokens:\n- {" TOKEN ": 1,\n  " TOKEN ": 2}", ":3: empty, or not valid"},
    {"{\"tokens\": [\n{\"token\": hush}]}", ":2: empty, or not valid"},
    {ENTRY(""), ":2: give either"},
    {ENTRY("token: " TOKEN "\n  sha256: " DIGEST), ":2: give either"},
    {ENTRY(TOKEN ": x"), ":4: unknown key"},
    {ENTRY("token: hush-0123456789"), ":4: token: expected 16 to"},
    {ENTRY("token: " TOKEN " x"), ":4: token: expected 16 to"},
    {ENTRY("sha256: " TOKEN), ":4: sha256: expected 64"},
    {ENTRY("sha256: " DIGEST "x"), ":4: sha256: expected 64"},
    {ENTRY("token: " TOKEN) "- {name: B, role: admin, sha256: " DIGEST "}",
     ":5: the same token as on line 2"},
};

START_TEST(errors_give_the_line_and_no_token)
{
    ck_assert_ptr_null(tokens_from_text(BAD[_i][0]));
    ASSERT_HAS(failure.message, BAD[_i][1]);
    ck_assert_ptr_null(strstr(failure.message, "hush"));
}
END_TEST

START_TEST(thousands_of_tokens_keep_their_names)
{
    struct buffer text = {0};
    buffer_printf(&text, "tokens:\n");
    for (int i = 0; i < 4000; i++)
        buffer_printf(&text, "- {name: %d, role: agent, token: " TOKEN "%d}\n", i, i);
    struct tokens *tokens = tokens_from_text(text.bytes);
    ASSERT_OK(tokens);
    for (int i = 0; i < 4000; i++) {
        char token[64];
        snprintf(token, sizeof token, TOKEN "%d", i);
        ck_assert_str_eq(tokens_identify(tokens, token)->name, token + strlen(TOKEN));
    }
    tokens_free(tokens);
    buffer_free(&text);
}
END_TEST

void add_tokens_tests(TCase *tests)
{
    tcase_add_loop_test(tests, only_the_whole_token_is_known, 0, COUNT_OF(GOOD));
    tcase_add_loop_test(tests, errors_give_the_line_and_no_token, 0, COUNT_OF(BAD));
    tcase_add_test(tests, thousands_of_tokens_keep_their_names);
}
