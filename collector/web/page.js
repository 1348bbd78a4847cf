// Asks the collector, over and over, and follows the viewer's choices.
import {byId, count, make, moment, update} from "./dom.js";
import * as panels from "./panels.js";
import {Viewport} from "./viewport.js";

/**
 * @typedef {import("./answers").Place} Place
 * @typedef {import("./answers").FabricMap} FabricMap
 * @typedef {import("./answers").Inquiry} Inquiry
 * @typedef {Record<string, string | string[] | undefined>} Query
 */

/**
 * @typedef {object} State
 * @property {FabricMap | null} map the last answer
 * @property {Place | null} chosen whose details are shown
 * @property {Inquiry} inquiry
 * @property {string[]} open a switch of each unfolded pod
 * @property {string[]} traced the hops of a path
 * @property {string} drawn
 * @property {number} nextInquiry
 * @property {number} round so that a late answer cannot replace a newer one
 * @property {number} timer
 */

const LEAST_PAUSE_MS = 1000;
const MOST_PAUSE_MS = 5000;
const PAUSE_OVER_WAIT = 10; // so that a viewer takes little of a large fabric's collector
const PATIENCE_MS = 8000;
const INQUIRY_LIFE_MS = 3000;
const MOST_OPEN = 8;

const viewport = new Viewport(byId("picture"));
const search = /** @type {HTMLInputElement} */ (byId("search"));
/** @type {State} */
const state = {
    map: null,
    chosen: null,
    inquiry: {},
    open: [],
    traced: [],
    drawn: "",
    nextInquiry: 0,
    round: 0,
    timer: 0
};

/**
 * The token goes only in a header, and lasts as long as the tab.
 * @param {string} route
 * @param {Query} query
 * @returns {Promise<any>}
 */
async function ask(route, query) {
    const pairs = Object.entries(query).flatMap(
        ([key, value = []]) => [value].flat().map((one) => [key, one]));
    const token = sessionStorage.getItem("token"), patience = new AbortController();
    setTimeout(() => patience.abort(), PATIENCE_MS);
    /** @type {RequestInit} */
    const settings = {
        headers: token ? {Authorization: `Bearer ${token}`} : {},
        signal: patience.signal
    };
    const response =
        await fetch(`v1/${route}?${new URLSearchParams(pairs)}`, settings).catch(() => null);
    if (!response) {
        throw new Error("the collector does not answer");
    }
    if (route === "map") {
        byId("login").hidden = response.status !== 401 && response.status !== 403;
    }
    const body = await response.json().catch(
        () => ({error: `the collector's answer (${response.status}) is unreadable`}));
    if (body.error || !response.ok) {
        throw new Error(body.error || `the answer has status ${response.status}`);
    }
    return body;
}

/** @param {import("./answers").Status["health"]} health */
function showHealth({state: name, summary}) {
    const words = `${panels.MARKS[name]} ${name.toUpperCase()}`;
    /** @type {HTMLElement} */ (document.querySelector("header")).className = name;
    update(byId("state"), [new Text(words)]);
    update(byId("summary"), [new Text(summary.replace(/ -> /g, " → "))]);
    document.title = `${words} · spinewalk`;
}

/**
 * The collector has escaped every name in the SVG.
 * @param {string} text
 */
function showPicture(text) {
    const key = text + JSON.stringify(state.chosen);
    if (key === state.drawn) {
        return;
    }
    state.drawn = key;
    const svg = new DOMParser().parseFromString(text, "image/svg+xml").documentElement;
    for (const part of svg.querySelectorAll("[data-node], [data-from]")) {
        part.classList.toggle(
            "chosen", panels.isSamePlace(/** @type {SVGElement} */ (part).dataset, state.chosen));
    }
    viewport.adopt(svg);
    update(byId("picture"), [svg]);
}

function show() {
    const {map, chosen} = state;
    if (!map) {
        return;
    }
    showPicture(map.svg);
    update(byId("figures"), panels.figures(map));
    update(byId("faults"), panels.faults(map, chosen));
    update(byId("agents"), panels.agents(map.status));
    update(byId("peers"), panels.peers(map.status));
    update(byId("jobs"), panels.jobs(map.status));
    update(byId("details"), chosen ? panels.details(map, chosen, state.inquiry, state.traced) : []);
    byId("chosen").hidden = !chosen;
    byId("clock").textContent = moment(map.status.now_ms);
}

/** @param {Place} place */
async function inquire(place) {
    const {node, from, to} = place, findings = state.map ? state.map.findings : [];
    const needsVerdict = !node || findings.some(({fault}) => panels.isSamePlace(fault, place));
    /** @type {Inquiry} */
    let inquiry;
    const start = performance.now();
    state.nextInquiry = Infinity;
    try {
        const [verdict, past, found] = await Promise.all([
            needsVerdict ? ask("verdict", {from, to, explain: "1"}) : undefined,
            ask("history", {node, from, to}),
            node ? ask("devices", {find: node}) : {devices: []},
        ]);
        inquiry = {verdict, episodes: past.episodes, device: found.devices[0]};
    } catch (error) {
        inquiry = {trouble: /** @type {Error} */ (error).message};
    }
    if (place === state.chosen) {
        state.inquiry = inquiry;
        state.nextInquiry =
            performance.now() + INQUIRY_LIFE_MS + PAUSE_OVER_WAIT * (performance.now() - start);
        show();
    }
}

/** An old picture must not pass for the fabric as it is, so any failure greys the page. */
async function refresh() {
    const round = ++state.round, start = performance.now();
    clearTimeout(state.timer);
    const names = Object.values(state.chosen || {}).filter(Boolean);
    const answer = await ask("map", {open: state.open, show: names, trace: state.traced})
                       .catch((error) => error);
    if (round !== state.round) {
        return;
    }
    const wait = performance.now() - start;
    state.timer = setTimeout(
        refresh, Math.min(Math.max(PAUSE_OVER_WAIT * wait, LEAST_PAUSE_MS), MOST_PAUSE_MS));
    document.body.classList.add("stale");
    if (answer instanceof Error) {
        showHealth({state: "unknown", summary: `No data: ${answer.message}`});
        update(byId("figures"), []);
        return;
    }
    state.map = answer;
    showHealth(answer.status.health);
    show();
    document.body.classList.remove("stale");
    if (state.chosen && performance.now() >= state.nextInquiry) {
        inquire(state.chosen);
    }
}

/** @param {Place | null} place */
function choose(place) {
    state.chosen = place && {node: place.node, from: place.from, to: place.to};
    Object.assign(state, {inquiry: {}, nextInquiry: 0, traced: []});
    byId("matches").hidden = true;
    show();
    refresh();
}

/** @param {DOMStringMap} data of what was clicked */
function follow({finding, node, from, to, open, fold, trace}) {
    if (finding && state.map) {
        choose(state.map.findings[Number(finding)].fault);
    } else if (node || from) {
        choose({node, from, to});
    } else {
        state.open = [...state.open.filter((name) => name !== fold), ...(open ? [open] : [])].slice(
            -MOST_OPEN);
        if (trace) {
            state.traced = trace === JSON.stringify(state.traced) ? [] : JSON.parse(trace);
        }
        refresh();
    }
}

async function find() {
    const text = search.value.trim();
    /** @type {{devices: import("./answers").Device[], total: number, trouble?: string}} */
    const {devices, total, trouble} =
        text ? await ask("devices", {
                   find: text
               }).catch((error) => ({devices: [], total: 0, trouble: error.message}))
             : {devices: [], total: 0};
    if (text !== search.value.trim()) {
        return;
    }
    const rows =
        devices.map(({name, kind, role, address, address6}) => panels.rowButton(
                        {node: name}, false, make("b", name),
                        make("span.faint", `${role || kind} ${address || address6 || ""}`)));
    if (!total || total > rows.length) {
        rows.push(make("p.faint", trouble || (total ? `and ${count(total - rows.length)} more`
                                                    : "Nothing has that name or address.")));
    }
    update(byId("matches"), rows);
    byId("matches").hidden = !text;
}

/** @param {boolean} isDark */
function setTheme(isDark) { document.documentElement.classList.toggle("dark", isDark); }

document.addEventListener("click", ({target}) => {
    const part = /** @type {Element} */ (target).closest(
        "[data-finding], [data-node], [data-from], [data-open], [data-fold], [data-trace]");
    byId("matches").hidden = true;
    if (part) {
        follow(/** @type {HTMLElement} */ (part).dataset);
    }
});
document.addEventListener("keydown", ({key}) => key === "Escape" && choose(null));

// A hidden tab's timers are slowed, so what it shows on return may be old.
document.addEventListener("visibilitychange", () => {
    document.body.classList.add("stale");
    refresh();
});
search.addEventListener("input", find);
search.addEventListener("keydown", ({key}) => {
    const first = byId("matches").querySelector("button");
    if (key === "Enter" && first) {
        follow(first.dataset);
    }
});
byId("close").addEventListener("click", () => choose(null));
byId("reset").addEventListener("click", () => {
    state.open = [];
    viewport.reset();
    choose(null);
});
byId("theme").addEventListener("click", () => {
    const isDark = !document.documentElement.classList.contains("dark");
    localStorage.setItem("theme", isDark ? "dark" : "light");
    setTheme(isDark);
});
byId("login").addEventListener("submit", (event) => {
    const field = /** @type {HTMLInputElement} */ (byId("token"));
    event.preventDefault();
    sessionStorage.setItem("token", field.value.trim());
    field.value = "";
    refresh();
});

setTheme(localStorage.getItem("theme") !== "light");
refresh();
