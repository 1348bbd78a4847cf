#include "cli/results_text.h"

#include "base/json.h"
#include "base/units.h"
#include "cli/terminal.h"
#include "fabric/results_csv.h"
#include "fabric/results_file.h"

static void print_row(const json_t *line)
{
    uint64_t sent = get_count(line, "sent"), received = get_count(line, "received");
    char loss[48], rtt[32] = "-";
    snprintf(loss, sizeof loss, "%8s",
             sent ? format_percent((double)(sent - received) / (double)sent).text : "-");
    if (json_object_get(line, "rtt_us"))
        snprintf(rtt, sizeof rtt, "%.1f", get_real(line, "rtt_us"));
    printf("%10s %10s ", format_count(sent).text, format_count(received).text);
    if (received < sent)
        print_coloured(stdout, RED, loss);
    else
        fputs(loss, stdout);
    printf(" %9s  ", rtt);
    print_hops(stdout, json_object_get(line, "hops"));
    if (json_object_get(line, "anycast"))
        printf(" %s", printable_at(line, "anycast"));
    putchar('\n');
}

void print_results(void *context, const struct results *results)
{
    struct results_printer *printer = context;
    bool as_json = option_given(printer->options, "json"),
         as_csv = option_given(printer->options, "csv");
    if (as_csv && !printer->has_started)
        results_csv_write_header(stdout);
    else if (!as_json && !as_csv)
        printf("%10s %10s %8s %9s  %s\n", "SENT", "RECEIVED", "LOSS", "RTT (us)", "HOPS");
    printer->has_started = true;
    for (uint32_t r = 0; r < results->paths.count; r++) {
        json_t *line = result_json(printer->topology, results, r);
        if (as_json)
            print_json_line(stdout, json_incref(line));
        else if (as_csv)
            results_csv_write(stdout, line);
        else
            print_row(line);
        json_decref(line);
        printer->has_counted |= results->counts[r].sent > 0;
    }
    fflush(stdout);
}
