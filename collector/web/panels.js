// Turns the collector's answers into the page's panels. A click is told by data attributes.
import {count, make, moment, percent, span} from "./dom.js";

/**
 * @typedef {import("./answers").Place} Place
 * @typedef {import("./answers").Fault} Fault
 * @typedef {import("./answers").Finding} Finding
 * @typedef {import("./answers").Status} Status
 * @typedef {import("./answers").FabricMap} FabricMap
 * @typedef {import("./answers").Inquiry} Inquiry
 * @typedef {[string, Node | string | false | undefined]} Fact
 */

const MOST_ROWS = 8;
const DAY_MS = 86400000;
export const MARKS = {
    ok: "✓",
    warning: "!",
    critical: "✕",
    unknown: "?"
};

/**
 * @param {Place} a
 * @param {Place | null} b
 * @returns {boolean}
 */
export function isSamePlace(a, b) {
    return b !== null && a.node === b.node && a.from === b.from && a.to === b.to;
}

/**
 * @param {Place} place
 * @returns {string}
 */
function nameOf(place) { return place.node || `${place.from} → ${place.to}`; }

/**
 * @param {keyof MARKS} state
 * @param {string} text
 * @returns {HTMLElement}
 */
function marked(state, text) {
    return make(`span.${state}`, make("span.mark", `${MARKS[state]} `), text);
}

/**
 * @param {Fact[]} rows those with no value are left out
 * @returns {HTMLElement}
 */
function facts(rows) {
    const given = rows.filter(([, value]) => value);
    return make("dl", ...given.flatMap(([name, value]) => [make("dt", name), make("dd", value)]));
}

/**
 * @param {Record<string, string>} data
 * @param {boolean} isChosen
 * @param {...(Node | string)} children
 * @returns {HTMLElement}
 */
export function rowButton(data, isChosen, ...children) {
    const button = make("button.row", ...children);
    Object.assign(button.dataset, data);
    button.setAttribute("aria-pressed", String(isChosen));
    return button;
}

/**
 * @param {FabricMap} map
 * @returns {Node[]}
 */
export function figures({status, switches}) {
    const {links, links_monitored: monitored} = status.coverage;
    const probing = status.agents.filter(({state}) => state === "probing" || state === "idle");
    const live = status.peers.filter(({state}) => state === "live");
    /** @type {[string, number, number][]} */
    const shares = [
        ["links monitored", monitored, links],
        ["agents up", probing.length, status.agents.length],
        ["BGP peers up", live.length, status.peers.length],
    ];
    return [
        make("div", make("b", count(switches)), make("span", "switches")),
        ...shares.filter(([, , all]) => all)
            .map(([name, part, all]) =>
                     make(status.fresh && part === all ? "div" : "div.warning",
                          make("b", `${status.fresh ? count(part) : "?"} / ${count(all)}`),
                          make("span", name))),
    ];
}

/**
 * @param {FabricMap} map
 * @param {Place | null} chosen
 * @returns {Node[]}
 */
export function faults({status, findings}, chosen) {
    const rows = findings.map((finding, index) => {
        const alert = status.alerts.find(({id}) => id === finding.alert_id);
        const age = alert ? `for ${span(status.now_ms - alert.since_ms)}` : "not confirmed yet";
        const silence = alert && alert.silenced_until_ms;
        return rowButton(
            {finding: String(index)}, isSamePlace(finding.fault, chosen),
            make(finding.confirmed ? "span.pin.critical" : "span.pin.warning", String(index + 1)),
            make("div", make("b", finding.place.replace(" -> ", " → ")), finding.symptom,
                 make("div.faint", age,
                      Boolean(silence) && `; silenced until ${moment(silence || 0)}`)));
    });
    const others = status.alerts.filter(({fault}) => !fault);
    rows.push(
        ...others.slice(0, MOST_ROWS).map(({summary}) => make("p", marked("warning", summary))));
    if (others.length > MOST_ROWS) {
        rows.push(make("p.faint", `and ${count(others.length - MOST_ROWS)} more alerts`));
    }
    const none = status.health.state === "ok"
                     ? marked("ok", "None.")
                     : marked("unknown", "None is named, but that does not mean healthy.");
    return rows.length ? rows : [make("p", none)];
}

/**
 * Those in trouble come first, and a long list is cut.
 * @param {{name: string, state: keyof MARKS, text: string}[]} items
 * @param {Status} status
 * @param {string} none
 * @returns {Node[]}
 */
function roster(items, status, none) {
    if (!status.fresh || !items.length) {
        return [make("p.faint", status.fresh ? none : "Not known now.")];
    }
    const sorted = [...items].sort((a, b) => Number(a.state === "ok") - Number(b.state === "ok"));
    const rest = sorted.slice(MOST_ROWS), troubled = rest.filter(({state}) => state !== "ok");
    const list =
        facts(sorted.slice(0, MOST_ROWS).map(({name, state, text}) => [name, marked(state, text)]));
    const more = `and ${count(rest.length)} more, ${
        troubled.length ? `${count(troubled.length)} of them in trouble` : "all well"}`;
    return rest.length ? [list, make("p.faint", more)] : [list];
}

/**
 * @param {Status} status
 * @returns {Node[]}
 */
export function agents(status) {
    return roster(
        status.agents.map(
            ({name, state, heard_ms: heard}) => ({
                name,
                state: state === "silent" || state === "blocked" ? "critical" : "ok",
                text: state === "silent" ? `silent for ${span(status.now_ms - heard)}` : state,
            })),
        status, "No agent has called.");
}

/**
 * @param {Status} status
 * @returns {Node[]}
 */
export function peers(status) {
    return roster(status.peers.map(({peer, state, routes, reason}) => ({
                                       name: peer,
                                       state: state === "live" ? "ok" : "critical",
                                       text: reason || `${count(routes)} routes`,
                                   })),
                  status, "This collector has no BGP sessions.");
}

/**
 * @param {Status} status
 * @returns {Node[]}
 */
export function jobs(status) {
    return roster(status.jobs.map(({name, running, next_ms: next, outcome}) => ({
                                      name,
                                      state: !outcome || outcome.status === "unknown" ? "unknown"
                                             : outcome.status === "healthy"           ? "ok"
                                                                                      : "critical",
                                      text: [
                                          running ? "running"
                                          : next  ? `next in ${span(next - status.now_ms)}`
                                                  : "not running",
                                          outcome ? outcome.status : "no run yet",
                                      ].join("; "),
                                  })),
                  status, "None.");
}

/**
 * @param {{sent: number, received: number}} tally
 * @returns {string}
 */
function losses({sent, received}) {
    return sent ? `${count(sent - received)} of ${count(sent)} probes lost` : "no probes";
}

/**
 * @param {Fault} fault
 * @returns {Node[]}
 */
function evidence(
    {symptom, loss, loss_interval: interval, confidence, evidence: tally, alternatives}) {
    if (symptom === "down") {
        return [make("p.faint", "BGP is the evidence. Probes go round it.")];
    }
    const range =
        interval && loss < 1 ? ` (${percent(interval[0])} to ${percent(interval[1])})` : "";
    return [
        make("h3", "Evidence"),
        facts([
            ["loss", loss > 0 && percent(loss) + range],
            ["confidence", percent(confidence)],
            ["over it", tally && losses(tally)],
            ["paths", tally && `${count(tally.lossy_paths)} of ${count(tally.paths)} lose probes`],
            ["also fits", alternatives.map(nameOf).join(", ")],
        ]),
    ];
}

/**
 * @param {Fault} fault
 * @param {Inquiry} inquiry
 * @param {string[]} traced
 * @returns {Node[]}
 */
function paths(fault, {verdict}, traced) {
    const judged =
        verdict && [...verdict.faults, ...verdict.suspects].find(
                       (other) => isSamePlace(other, fault) && other.cable === fault.cable &&
                                  JSON.stringify(other.entry) === JSON.stringify(fault.entry));
    const worst = judged && judged.explanation ? judged.explanation.accusing_paths : [];
    const rows = worst.map(
        (path) => rowButton(
            {trace: JSON.stringify(path.hops)}, String(path.hops) === String(traced),
            make("div", path.hops.join(" › "),
                 make("div.faint", losses(path), Boolean(path.rtt_us) && `; ${path.rtt_us} µs`))));
    const note = rows.length ? "The worst of them. Choose one to trace it."
                 : verdict   ? "None shows it in the latest probes."
                             : "Asking…";
    return fault.symptom === "down"
               ? []
               : [make("h3", "Paths that cross it"), make("p.faint", note), ...rows];
}

/**
 * @param {import("./answers").Episode[]} episodes
 * @param {number} now
 * @returns {Node[]}
 */
function history(episodes, now) {
    const bar = make("div.timeline");
    for (const {since_ms: since, until_ms: until = now} of episodes.filter(
             ({until_ms: end = now}) => end > now - DAY_MS)) {
        const part = bar.appendChild(make("div"));
        part.style.right = `${((now - until) / DAY_MS * 100).toFixed(1)}%`;
        part.style.width =
            `${((until - Math.max(since, now - DAY_MS)) / DAY_MS * 100).toFixed(1)}%`;
    }
    const rows = episodes.slice(0, MOST_ROWS)
                     .map(({since_ms: since, until_ms: until, summary}) =>
                              make("p",
                                   `${moment(since)}, for ${span((until || now) - since)}${
                                       until ? "" : " so far"}`,
                                   make("div.faint", summary.replace(" -> ", " → "))));
    return [
        make("h3", "History"),
        bar,
        make("div.ends.faint", make("span", "24 h ago"), make("span", "now")),
        ...(rows.length ? rows : [make("p.faint", "No alert is on record.")]),
    ];
}

/**
 * @param {Inquiry} inquiry
 * @returns {Node[]}
 */
function description({device, verdict}) {
    if (device) {
        return [facts([
            ["kind", [device.kind, device.role].filter(Boolean).join(", ")],
            ["AS", String(device.asn || "")],
            ["SID index", device.index !== undefined && String(device.index)],
            ["addresses", [device.address, device.address6].filter(Boolean).join(", ")],
            ["neighbours", count(device.links)],
        ])];
    }
    const directions = verdict && verdict.directions || [];
    return directions.map(
        ({from, to, from_ports: out = [], to_ports: into = [], status, evidence: tally}) =>
            make("p", [from, ...out, "→", to, ...into].join(" "),
                 make("div", marked(status === "healthy"  ? "ok"
                                    : status === "faulty" ? "critical"
                                                          : "unknown",
                                    `${status}; ${losses(tally)}`))));
}

/**
 * @param {FabricMap} map
 * @param {Place} chosen
 * @param {Inquiry} inquiry
 * @param {string[]} traced
 * @returns {Node[]}
 */
export function details({status, findings}, chosen, inquiry, traced) {
    const here = findings.filter(({fault}) => isSamePlace(fault, chosen));
    return [
        make("b", nameOf(chosen)),
        ...(inquiry.trouble ? [make("p", marked("unknown", inquiry.trouble))] : []),
        ...(here.length ? [] : description(inquiry)),
        ...here.flatMap(({symptom, fault}) => [make("p", symptom), ...evidence(fault)]),
        ...(inquiry.episodes ? history(inquiry.episodes, status.now_ms) : []),
        ...here.flatMap(({fault}) => paths(fault, inquiry, traced)),
    ];
}
