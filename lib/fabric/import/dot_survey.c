#include "fabric/import/dot_survey.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

#include "base/json.h"
#include "fabric/import/formats.h"

#define MOST_DEPTH 32
#define MOST_ATTRIBUTES 256 /* libcgraph makes room for each on every node and edge */

/* Any other token is its one character, and the end is 0. */
enum { NAME = 256, EDGE, UNCLOSED };

struct scanner {
    const char *next;
    uint32_t line;
    int kind;
    const char *start; /* of the token, without any quotes */
    size_t length;
};

static void skip_to(struct scanner *scanner, const char *end)
{
    for (; scanner->next < end; scanner->next++)
        scanner->line += *scanner->next == '\n';
}

static void skip_blanks(struct scanner *scanner)
{
    for (const char *end;; skip_to(scanner, end)) {
        const char *text = scanner->next;
        if (isspace((unsigned char)*text))
            end = text + 1;
        else if (*text == '#' || !strncmp(text, "//", 2))
            end = strchrnul(text, '\n');
        else if (!strncmp(text, "/*", 2) && (end = strstr(text + 2, "*/")))
            end += 2;
        else
            return;
    }
}

/* At the closing quote or bracket, or at the end of the text. */
static const char *end_of_string(const char *text)
{
    bool is_markup = *text++ == '<';
    for (int depth = 1; *text; text++) {
        depth += is_markup ? (*text == '<') - (*text == '>') : -(*text == '"');
        if (!depth)
            break;
        text += !is_markup && *text == '\\' && text[1];
    }
    return text;
}

static bool is_name_letter(char letter)
{
    return isalnum((unsigned char)letter) || letter & 0x80 || letter == '_' || letter == '.';
}

static int scan(struct scanner *scanner)
{
    skip_blanks(scanner);
    const char *text = scanner->start = scanner->next, *end = text;
    if (*text == '"' || *text == '<') {
        end = end_of_string(text);
        scanner->length = (size_t)(end - ++scanner->start);
        scanner->kind = *end ? NAME : UNCLOSED;
        skip_to(scanner, *end ? end + 1 : text);
        return scanner->kind;
    }
    while (is_name_letter(*end))
        end++;
    bool is_edge = *text == '-' && (text[1] == '-' || text[1] == '>');
    scanner->kind = end > text                ? NAME
                    : is_edge                 ? EDGE
                    : !strncmp(text, "/*", 2) ? UNCLOSED
                                              : (unsigned char)*text;
    scanner->length = end > text ? (size_t)(end - text) : (size_t)(is_edge + (*text != '\0'));
    scanner->next += scanner->length;
    return scanner->kind;
}

static bool is_keyword(const struct scanner *scanner, const char *word)
{
    return scanner->kind == NAME && scanner->start + scanner->length == scanner->next &&
           scanner->length == strlen(word) && !strncasecmp(scanner->start, word, scanner->length);
}

bool is_dot(const char *text)
{
    struct scanner scanner = {text};
    scan(&scanner);
    if (is_keyword(&scanner, "strict"))
        scan(&scanner);
    return (is_keyword(&scanner, "graph") || is_keyword(&scanner, "digraph")) &&
           (scan(&scanner) == '{' || (scanner.kind == NAME && scan(&scanner) == '{'));
}

/* What is within one pair of braces. An edge joins each node before it to each node after it. */
struct group {
    uint64_t members, before_edge, after_edge;
    bool is_continued; /* by a comma or an edge */
    bool is_named;     /* so it may have members from elsewhere */
};

struct progress {
    struct dot_survey *survey;
    struct scanner scanner;
    struct group groups[MOST_DEPTH + 1];
    uint32_t depth;
    struct intern attributes;
    bool is_in_list, is_at_subgraph, has_subgraph_name;
};

/* Each step gives why the file is refused, or NULL. */
static const char *add_operand(struct progress *progress, uint64_t nodes, uint64_t new_nodes)
{
    struct group *group = &progress->groups[progress->depth];
    struct id_list *lines = &progress->survey->edge_lines;
    if (!group->is_continued)
        group->before_edge = group->after_edge = 0;
    group->is_continued = false;
    group->members += new_nodes;
    group->after_edge += nodes;
    if (lines->count + group->before_edge * nodes > MOST_CABLES)
        return "over the limit of a million cables";
    for (uint64_t i = 0; i < group->before_edge * nodes; i++)
        id_list_add(lines, progress->scanner.line);
    return NULL;
}

static const char *take_name(struct progress *progress, int previous)
{
    struct scanner ahead = progress->scanner;
    const struct scanner *scanner = &progress->scanner;
    uint32_t id;
    if (scan(&ahead) == '=') {
        intern_add(&progress->attributes, scanner->start, scanner->length, &id);
        return progress->attributes.count > MOST_ATTRIBUTES
                   ? "over the limit of 256 kinds of attribute"
                   : NULL;
    }
    if (progress->is_in_list || previous == ':' || previous == '=' || previous == '+' ||
        !progress->depth)
        return NULL;
    progress->has_subgraph_name = progress->is_at_subgraph;
    progress->is_at_subgraph |= is_keyword(scanner, "subgraph");
    if (progress->is_at_subgraph)
        return NULL;
    char *name = allocated(strndup(scanner->start, scanner->length));
    if (!json_object_get(progress->survey->node_lines, name) ||
        (ahead.kind == '[' && previous != EDGE))
        put_count(progress->survey->node_lines, name, scanner->line);
    free(name);
    return add_operand(progress, 1, 1);
}

static const char *take_token(struct progress *progress, int previous)
{
    struct group *group = &progress->groups[progress->depth];
    switch (progress->scanner.kind) {
    case NAME:
        return take_name(progress, previous);
    case UNCLOSED:
        return "a quote or comment that starts here is never closed";
    case '{':
        if (progress->depth == MOST_DEPTH)
            return "nested too deeply: the limit is 32 levels";
        progress->groups[++progress->depth] =
            (struct group){.is_named = progress->has_subgraph_name};
        progress->is_at_subgraph = progress->has_subgraph_name = false;
        return NULL;
    case '}':
        progress->depth -= progress->depth > 0;
        return add_operand(progress,
                           group->is_named ? json_object_size(progress->survey->node_lines)
                                           : group->members,
                           group->members);
    case EDGE:
        *group = (struct group){group->members, group->after_edge, 0, true, group->is_named};
        return NULL;
    default:
        group->is_continued = progress->scanner.kind == ',' && !progress->is_in_list;
        progress->is_in_list = progress->scanner.kind == '[' ||
                               (progress->is_in_list && progress->scanner.kind != ']');
        return NULL;
    }
}

bool dot_survey(struct dot_survey *survey, const char *name, char *text, struct error *error)
{
    struct progress progress = {survey, {text, 1}};
    struct scanner *scanner = &progress.scanner;
    survey->node_lines = json_object();
    const char *cause = scan(scanner) ? NULL : "there is no graph in the file";
    survey->was_strict = is_keyword(scanner, "strict");
    if (survey->was_strict)
        memset(text + (scanner->start - text), ' ', scanner->length);
    for (int previous = 0; !cause && scanner->kind;) {
        cause = previous == '}' && !progress.depth
                    ? "there is more after the graph's end; only one graph is read"
                    : take_token(&progress, previous);
        previous = scanner->kind;
        while (!cause && scan(scanner) == ';' && previous == '}' && !progress.depth)
            text[scanner->start - text] = ' ';
    }
    if (!cause && progress.depth)
        cause = "the graph ends early (is the file truncated?)";
    intern_free(&progress.attributes);
    return !cause || FAIL(error, "%s:%u: %s", name, scanner->line, cause);
}

void dot_survey_free(struct dot_survey *survey)
{
    json_decref(survey->node_lines);
    id_list_free(&survey->edge_lines);
}
