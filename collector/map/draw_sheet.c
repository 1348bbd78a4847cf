/* The whole picture: any heading, the fabric, the heat map and the legend. */
#include <math.h>

#include "base/json.h"
#include "base/units.h"
#include "collector/map/drawing.h"
#include "collector/web_files.h"
#include "fabric/fault_words.h"

#define MOST_LISTED_FINDINGS 24
#define LINE_HEIGHT 28

static double draw_legend(struct buffer *out, const struct scene *scene, double y)
{
    static const char *const words[LOOKS] = {"healthy", "not monitored", "suspect", "faulty"};
    double x = scene->left + 6;
    y += 26;
    buffer_printf(out, "<g class=\"legend\">");
    for (enum look look = 0; look < LOOKS; look++) {
        buffer_printf(out, "<g class=\"lane %s\"><path class=\"line\" d=\"M%.1f %.1fh40\"/>",
                      LOOK_NAMES[look], x, y);
        svg_arrowhead(out, (struct point){x + 48, y}, (struct point){1, 0},
                      look == LOOK_FAULTY ? 16 : 10);
        buffer_printf(out, "</g>");
        svg_text(out, "caption", (struct point){x + 56, y + 4}, words[look], SIZE_MAX);
        x += 84 + label_width(words[look]);
    }
    svg_text(out, "caption", (struct point){x, y + 4},
             "A line for several links shows their worst.", SIZE_MAX);
    buffer_printf(out, "</g>\n");
    return y + 18;
}

static char *sum_up(const json_t *verdict)
{
    const json_t *summary = json_object_get(verdict, "summary");
    const json_t *link = json_array_get(json_object_get(verdict, "directions"), 0),
                 *way = link ? link : json_array_get(json_object_get(verdict, "between"), 0);
    struct buffer text = {0};
    if (way)
        buffer_printf(&text, "only the %s between %s and %s: ", link ? "link" : "routes",
                      get_text(way, "from"), get_text(way, "to"));
    if (*get_text(verdict, "reason"))
        buffer_printf(&text, "%s", get_text(verdict, "reason"));
    else
        buffer_printf(&text, "%s of %s directed links monitored, by %s probes",
                      format_count(get_count(summary, "links_monitored")).text,
                      format_count(get_count(summary, "links")).text,
                      format_count(get_count(summary, "sent")).text);
    return text.bytes;
}

static double draw_heading(struct buffer *out, const struct scene *scene, const json_t *verdict)
{
    const json_t *findings = scene->map->findings;
    size_t count = json_array_size(findings),
           letters = (size_t)((scene->width - 170) / LETTER_WIDTH);
    bool is_healthy = text_is(verdict, "status", "healthy"),
         is_faulty = text_is(verdict, "status", "faulty");
    char *text = sum_up(verdict);
    svg_text(out,
             is_healthy  ? "verdict healthy"
             : is_faulty ? "verdict faulty"
                         : "verdict suspect",
             (struct point){20, 34},
             is_healthy  ? "HEALTHY"
             : is_faulty ? "FAULT"
                         : "UNKNOWN",
             SIZE_MAX);
    svg_text(out, "words", (struct point){146, 32}, text, letters);
    free(text);
    double y = 40;
    for (size_t i = 0; i < count && i <= MOST_LISTED_FINDINGS; i++) {
        y += LINE_HEIGHT;
        text =
            i < MOST_LISTED_FINDINGS
                ? printed(print_fault_line, json_object_get(json_array_get(findings, i), "fault"))
                : xasprintf("and %zu more", count - i);
        if (i < MOST_LISTED_FINDINGS)
            draw_badge(out, (struct point){31, y - 5}, findings, i);
        svg_text(out, "words", (struct point){52, y}, text, letters + 12);
        free(text);
    }
    return y + 16;
}

char *draw_map(const struct map *map, const json_t *verdict)
{
    struct scene scene;
    struct buffer body = {0}, out = {0};
    scene_build(&scene, map);
    scene_lay_out(&scene);
    double top = verdict ? draw_heading(&body, &scene, verdict) : 0;
    buffer_printf(&body, "<g transform=\"translate(0 %.0f)\">\n", top);
    draw_fabric(&body, &scene);
    double width = ceil(scene.width),
           height = ceil(top + draw_legend(&body, &scene, draw_heat(&body, &scene, scene.height)));
    buffer_printf(
        &out, "<svg xmlns=\"http://www.w3.org/2000/svg\" class=\"map\" viewBox=\"0 0 %.0f %.0f\"",
        width, height);
    if (verdict)
        buffer_printf(&out,
                      " width=\"%.0f\" height=\"%.0f\">\n<style>%s</style>\n<rect class=\"paper\" "
                      "width=\"100%%\" height=\"100%%\"/",
                      width, height, WEB_MAP_CSS);
    buffer_printf(&out, ">\n%s</g>\n</svg>\n", body.bytes);
    buffer_free(&body);
    scene_free(&scene);
    return out.bytes;
}
