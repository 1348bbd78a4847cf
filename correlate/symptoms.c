/* Tells the kind of a fault from what its lost probes had in common. docs/faults.md has the rules.
 */
#include <math.h>

#include "correlate/isolation.h"
#include "fabric/probe_limits.h"

/* In log-likelihood: chance passes it about once in a million times. */
#define SYMPTOM_EVIDENCE 12.0
/* The probes that a symptom picks out lose at least this many times what the others do. */
#define LEAST_CONTRAST 4.0

/* A fault hits the bytes that name a probe too, and those probes are simply lost. */
#define LEAST_CORRUPTED_SHARE 0.1
#define LEAST_CORRUPTED 2
#define LEAST_CUT_OFF_LOSS 0.3
#define LEAST_STICKINESS 0.8
#define MOST_RUNS_OVER_CHANCE 0.4
#define LEAST_OUTAGES_A_PATH 1.5
#define LEAST_OUTAGES 4

/* So many losses show any symptom, and measure the loss to within a half or a quarter. */
#define ENOUGH_RARE_LOSSES 15
#define ENOUGH_LOSSES 80
#define RARE_LOSS 0.03

struct clues {
    struct loss_detail sum;
    struct tally tally;
    uint32_t paths_with_outages;
};

struct split {
    uint64_t sent[2], lost[2]; /* the others, and those picked out */
    double evidence;
};

enum trait { TRAIT_SIZE, TRAIT_PADDING, TRAIT_CLASS };

static uint64_t trait_bit(enum trait trait, struct shape shape)
{
    return UINT64_C(1) << (trait == TRAIT_CLASS  ? shape.dscp
                           : trait == TRAIT_SIZE ? shape.padding != PADDING_NONE
                                                 : shape.padding);
}

static struct split split_by(const struct loss_detail *sum, enum trait trait, uint64_t picked)
{
    struct split split = {0};
    for (uint32_t i = 0; i < sum->shape_count; i++) {
        bool is_picked = picked & trait_bit(trait, sum->shapes[i].shape);
        split.sent[is_picked] += sum->shapes[i].sent;
        split.lost[is_picked] += sum->shapes[i].lost;
    }
    if ((double)split.lost[1] * (double)split.sent[0] >
        LEAST_CONTRAST * (double)split.lost[0] * (double)split.sent[1])
        split.evidence =
            contrast_evidence(split.lost[0], split.sent[0], split.lost[1], split.sent[1]);
    return split;
}

/* Adds the trait's values one by one while that sharpens the contrast. */
static uint64_t pick_values(const struct loss_detail *sum, enum trait trait, struct split *best)
{
    uint64_t picked = 0, trial = 0;
    *best = (struct split){0};
    for (;;) {
        uint64_t lossiest = 0;
        double most = 0;
        for (uint32_t i = 0; i < sum->shape_count; i++) {
            uint64_t bit = trait_bit(trait, sum->shapes[i].shape);
            struct split alone = split_by(sum, trait, bit);
            double loss = (double)alone.lost[1] / (double)alone.sent[1];
            if (!(trial & bit) && loss > most && (trait == TRAIT_CLASS || bit > 1)) {
                most = loss;
                lossiest = bit;
            }
        }
        if (!lossiest)
            return picked;
        trial |= lossiest;
        struct split split = split_by(sum, trait, trial);
        if (split.evidence > best->evidence) {
            *best = split;
            picked = trial;
        }
    }
}

/* Labels are popped on the way, so the probe is smaller there than it was when sent. */
static uint32_t bytes_shed(const struct topology *topology, struct path path, struct place place)
{
    uint32_t hop = 1;
    while (hop + 1 < path.length &&
           !path_crossings(topology, path_part(path, 0, hop), whole(place.element)))
        hop++;
    segment_ends passed = path_part(path, 0, hop).pinning.ends;
    return path.pinning.plane == PLANE_MPLS ? 4 * (uint32_t)__builtin_popcountll(passed) : 0;
}

static void find_cut_off(const struct topology *topology, const struct results *results,
                         const struct id_list *own, struct fault *fault)
{
    uint32_t passed = 0, failed = UINT32_MAX;
    for (uint32_t i = 0; i < own->count; i++) {
        const struct loss_detail *detail = results->counts[own->ids[i]].losses;
        struct path path = result_path(results, own->ids[i]);
        uint32_t shed = bytes_shed(topology, path, fault->place);
        /* A reflector's reply is not quite the size of the probe. */
        if (!detail || detail->smallest_failed <= shed ||
            path.hops[0] != path.hops[path.length - 1] || path_turn(topology, path))
            continue;
        passed = detail->largest_passed > passed + shed ? detail->largest_passed - shed : passed;
        failed = detail->smallest_failed - shed < failed ? detail->smallest_failed - shed : failed;
    }
    if (fault->loss.value < LEAST_CUT_OFF_LOSS || failed == UINT32_MAX)
        return;
    /* A probe lost by chance can pass for too large, but none passes by chance. */
    fault->signs.largest_passed = passed;
    fault->signs.smallest_failed = failed > passed ? failed : 0;
    fault->wants_probes = failed > passed + 1;
}

static bool has_choosy_loss(const struct clues *clues, struct fault *fault)
{
    struct split size, padding, class;
    pick_values(&clues->sum, TRAIT_SIZE, &size);
    uint64_t paddings = pick_values(&clues->sum, TRAIT_PADDING, &padding);
    uint64_t classes = pick_values(&clues->sum, TRAIT_CLASS, &class);
    /* Some paddings always lose more than others, by chance. */
    bool is_padding = padding.evidence > size.evidence + SYMPTOM_EVIDENCE;
    struct split best = is_padding ? padding : size;
    bool is_class = class.evidence > best.evidence;
    best = is_class ? class : best;
    if (best.evidence < SYMPTOM_EVIDENCE)
        return false;
    fault->symptom = is_class ? SYMPTOM_DSCP : is_padding ? SYMPTOM_CORRUPTION : SYMPTOM_SIZE;
    fault->signs.classes = is_class ? classes : 0;
    fault->signs.paddings = !is_class && is_padding ? (uint32_t)paddings : 0;
    /* Spells without loss left no detail. Those that had no probe of a rare kind are among them,
     * so it had no more than its usual share of all. */
    double share = (double)best.sent[1] / (double)(best.sent[0] + best.sent[1]);
    double usual = is_class     ? __builtin_popcountll(classes) / (double)CLASS_PERIOD
                   : is_padding ? __builtin_popcountll(paddings) / (double)PADDING_PERIOD
                                : 1.0 / LARGE_PERIOD;
    double probes =
        (double)clues->tally.sent * (best.sent[1] < best.sent[0] ? fmin(share, usual) : share);
    fault->loss = estimate_share(best.lost[1], (uint64_t)fmax(probes, (double)best.sent[1]));
    return true;
}

/* Whether the losses make far fewer runs than chance would. */
static bool comes_in_outages(const struct clues *clues)
{
    double lost = (double)tally_lost(&clues->tally), loss = lost / (double)clues->tally.sent;
    return clues->sum.shape_count &&
           (double)clues->sum.of[LOSS_RUNS] < MOST_RUNS_OVER_CHANCE * lost * (1 - loss);
}

/* Chance makes many short runs of losses for each long one. */
static bool is_flapping(const struct clues *clues)
{
    uint64_t outages = clues->sum.of[LOSS_OUTAGES];
    return 2 * outages >= clues->sum.of[LOSS_RUNS] && outages >= LEAST_OUTAGES &&
           (double)outages >= LEAST_OUTAGES_A_PATH * clues->paths_with_outages;
}

/* A flow that lost one probe loses the next, while probes on either side of it pass. */
static bool sticks_to_flows(const struct clues *clues)
{
    double lost = (double)tally_lost(&clues->tally), loss = lost / (double)clues->tally.sent;
    uint64_t repeats = clues->sum.of[LOSS_REPEATS], again = clues->sum.of[LOSS_REPEATS_LOST];
    double by_chance = (double)again * log(loss) + (double)(repeats - again) * log1p(-loss);
    return loss < 1 && (double)again >= LEAST_STICKINESS * (double)repeats &&
           (double)clues->sum.of[LOSS_RUNS] >= lost * (1 - loss) * 0.7 &&
           best_log_likelihood(again, repeats) - by_chance >= SYMPTOM_EVIDENCE;
}

static void list_flows(const struct results *results, const struct id_list *own,
                       struct signs *signs)
{
    for (uint32_t i = 0; i < own->count; i++) {
        const struct loss_detail *detail = results->counts[own->ids[i]].losses;
        for (uint32_t f = 0; detail && f < detail->flow_count && signs->flow_count < EXAMPLE_FLOWS;
             f++)
            signs->flows[signs->flow_count++] = detail->flows[f];
    }
}

/* However rare a lost entry is, nothing tells it from a dead link that no other entry leads onto.
 */
static void note_sole_entry(const struct topology *topology, const struct results *results,
                            const struct id_list *own, struct fault *fault)
{
    uint32_t target = NONE;
    for (uint32_t i = 0; i < own->count; i++) {
        uint32_t next =
            target_over(topology, result_path(results, own->ids[i]), fault->place.element);
        if (next == NONE || (i && next != target))
            return;
        target = next;
    }
    if (target != NONE)
        places_add(
            &fault->alternatives,
            (struct place){node_element(topology, topology->links[fault->place.element].from),
                           target, NONE});
}

static enum symptom symptom_of_place(const struct topology *topology, struct place place)
{
    return place.target != NONE                      ? SYMPTOM_FORWARDING
           : place.cable < HASHED_CABLE              ? SYMPTOM_MEMBER
           : is_egress_link(topology, place.element) ? SYMPTOM_LOSS
           : is_access_link(topology, place.element) ? SYMPTOM_ACCESS
                                                     : SYMPTOM_LOSS;
}

static enum symptom name_symptom(const struct topology *topology, const struct clues *clues,
                                 struct fault *fault)
{
    uint64_t lost = tally_lost(&clues->tally), corrupted = clues->sum.of[LOSS_CORRUPTED];
    if (fault->place.target != NONE)
        return has_choosy_loss(clues, fault) ? fault->symptom : SYMPTOM_FORWARDING;
    if (clues->tally.detoured * 2 > lost)
        return is_flapping(clues) ? SYMPTOM_FLAPPING : SYMPTOM_DETOUR;
    if (corrupted >= LEAST_CORRUPTED && (double)corrupted >= LEAST_CORRUPTED_SHARE * (double)lost)
        return SYMPTOM_CORRUPTION;
    if (has_choosy_loss(clues, fault))
        return fault->symptom;
    if (is_flapping(clues))
        return SYMPTOM_FLAPPING;
    return sticks_to_flows(clues) ? SYMPTOM_FLOWS : symptom_of_place(topology, fault->place);
}

static bool picks(const struct fault *fault, struct shape shape)
{
    return (fault->symptom == SYMPTOM_SIZE && shape.padding) ||
           fault->signs.classes >> shape.dscp & 1 || fault->signs.paddings >> shape.padding & 1;
}

static void leave_out_picked(const struct faults *in_front, const struct fault *fault,
                             struct loss_detail *sum)
{
    for (uint32_t f = 0; in_front && f < in_front->count; f++)
        for (uint32_t i = sum->shape_count; &in_front->items[f] != fault && i-- > 0;)
            if (picks(&in_front->items[f], sum->shapes[i].shape))
                sum->shapes[i] = sum->shapes[--sum->shape_count];
}

void diagnose(const struct topology *topology, const struct results *results,
              const struct id_list *own, const struct faults *in_front, struct fault *fault)
{
    struct clues clues = {.tally = tally_of(results, own)};
    uint64_t most_outages = 0;
    for (uint32_t i = 0; i < own->count; i++) {
        const struct loss_detail *detail = results->counts[own->ids[i]].losses;
        if (!detail)
            continue;
        loss_detail_add(&clues.sum, detail);
        clues.paths_with_outages += detail->of[LOSS_OUTAGES] > 0;
        most_outages =
            detail->of[LOSS_OUTAGES] > most_outages ? detail->of[LOSS_OUTAGES] : most_outages;
    }
    leave_out_picked(in_front, fault, &clues.sum);
    bool is_rare = fault->loss.value < RARE_LOSS, is_dead = !clues.tally.received;
    fault->symptom = name_symptom(topology, &clues, fault);
    fault->is_uneven =
        !is_whole(fault->place) || fault->symptom == SYMPTOM_FLOWS || comes_in_outages(&clues);
    if (fault->symptom == SYMPTOM_SIZE)
        find_cut_off(topology, results, own, fault);
    else if (fault->symptom == SYMPTOM_FLOWS)
        list_flows(results, own, &fault->signs);
    else if (fault->symptom == SYMPTOM_CORRUPTION)
        fault->signs.corrupted = clues.sum.of[LOSS_CORRUPTED];
    else if (fault->symptom == SYMPTOM_FLAPPING)
        fault->signs.outages = (uint32_t)most_outages;
    else if (is_dead && is_whole(fault->place) && is_fabric_link(topology, fault->place.element))
        note_sole_entry(topology, results, own, fault);
    fault->is_mid_outage = fault->symptom != SYMPTOM_FLAPPING && comes_in_outages(&clues);
    fault->wants_probes |=
        tally_lost(&clues.tally) < (is_rare || is_dead ? ENOUGH_RARE_LOSSES : ENOUGH_LOSSES);
}
