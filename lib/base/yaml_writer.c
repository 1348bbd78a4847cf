#include "base/yaml_writer.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>
#include <yaml.h>

#include "base/document.h"
#include "base/json.h"

/* libyaml quotes what would not parse, but not what would parse as something other than text. */
static bool looks_typed(const char *text)
{
    for (const char *const *word =
             KEYS("null", "true", "false", "yes", "no", "on", "off", "y", "n");
         *word; word++)
        if (!strcasecmp(text, *word))
            return true;
    const char *dot = strchr(text, '.');
    bool is_ipv4 = dot && dot != strrchr(text, '.') && !text[strspn(text, "0123456789.")];
    return !is_ipv4 && !isalpha((unsigned char)*text) && !(*text & 0x80);
}

static void emit_scalar(yaml_emitter_t *emitter, const char *text, bool is_text)
{
    yaml_event_t event;
    yaml_scalar_event_initialize(
        &event, NULL, NULL, (const yaml_char_t *)text, (int)strlen(text), 1, 1,
        is_text && looks_typed(text) ? YAML_DOUBLE_QUOTED_SCALAR_STYLE : YAML_ANY_SCALAR_STYLE);
    yaml_emitter_emit(emitter, &event);
}

static void emit_value(yaml_emitter_t *emitter, const json_t *value, int depth)
{
    yaml_event_t event;
    if (json_is_object(value)) {
        yaml_mapping_start_event_initialize(
            &event, NULL, NULL, 1, depth > 1 ? YAML_FLOW_MAPPING_STYLE : YAML_BLOCK_MAPPING_STYLE);
        yaml_emitter_emit(emitter, &event);
        for (struct member m = first_member(value); m.key; m = next_member(m)) {
            emit_scalar(emitter, m.key, true);
            emit_value(emitter, m.value, depth + 1);
        }
        yaml_mapping_end_event_initialize(&event);
    } else if (json_is_array(value)) {
        yaml_sequence_start_event_initialize(&event, NULL, NULL, 1,
                                             json_is_object(json_array_get(value, 0))
                                                 ? YAML_BLOCK_SEQUENCE_STYLE
                                                 : YAML_FLOW_SEQUENCE_STYLE);
        yaml_emitter_emit(emitter, &event);
        for (size_t i = 0; i < json_array_size(value); i++)
            emit_value(emitter, json_array_get(value, i), depth + 1);
        yaml_sequence_end_event_initialize(&event);
    } else {
        char *text = json_is_string(value) ? xstrdup(json_string_value(value)) : json_line(value);
        emit_scalar(emitter, text, json_is_string(value));
        free(text);
        return;
    }
    yaml_emitter_emit(emitter, &event);
}

/* A failed write shows in the stream's own error. */
void write_yaml(FILE *out, const json_t *mapping)
{
    yaml_emitter_t emitter;
    yaml_event_t event;
    allocated(yaml_emitter_initialize(&emitter) ? &emitter : NULL);
    yaml_emitter_set_output_file(&emitter, out);
    yaml_emitter_set_width(&emitter, -1);
    yaml_emitter_set_unicode(&emitter, 1);
    yaml_stream_start_event_initialize(&event, YAML_UTF8_ENCODING);
    yaml_emitter_emit(&emitter, &event);
    yaml_document_start_event_initialize(&event, NULL, NULL, NULL, 1);
    yaml_emitter_emit(&emitter, &event);
    emit_value(&emitter, mapping, 0);
    yaml_document_end_event_initialize(&event, 1);
    yaml_emitter_emit(&emitter, &event);
    yaml_emitter_delete(&emitter);
}
