// Builds elements. Strings only ever become text nodes, so no name can be markup.

/** @typedef {Node | string | false | undefined} Child */

/**
 * @param {string} tag with any classes, as in "div.faint"
 * @param {...Child} children
 * @returns {HTMLElement}
 */
export function make(tag, ...children) {
    const [name, ...classes] = tag.split(".");
    const element = document.createElement(name);
    element.classList.add(...classes);
    for (const child of children) {
        if (child) {
            element.append(child);
        }
    }
    return element;
}

/**
 * @param {string} id
 * @returns {HTMLElement}
 */
export function byId(id) { return /** @type {HTMLElement} */ (document.getElementById(id)); }

/**
 * Changes only what differs, so that focus, selected text and a click under way outlast an update.
 * @param {Node} parent
 * @param {Node[]} wanted
 */
export function update(parent, wanted) {
    while (parent.childNodes.length > wanted.length) {
        /** @type {ChildNode} */ (parent.lastChild).remove();
    }
    wanted.forEach((node, index) => {
        const old = parent.childNodes[index];
        if (!old) {
            parent.appendChild(node);
        } else if (!old.cloneNode().isEqualNode(node.cloneNode())) {
            old.replaceWith(node);
        } else if (!old.isEqualNode(node)) {
            update(old, [...node.childNodes]);
        }
    });
}

/**
 * @param {number} number
 * @returns {string}
 */
export function count(number) { return number.toLocaleString("en-US"); }

/**
 * Never rounds a share below 1 up to 100%.
 * @param {number} share
 * @returns {string}
 */
export function percent(share) {
    const value = share < 1 ? Math.min(share * 100, 99.9) : 100;
    return `${
        value >= 100 || value <= 0 ? value
        : value >= 1               ? value.toFixed(1)
                                   : value.toPrecision(2)}%`;
}

/**
 * @param {number} ms
 * @returns {string}
 */
export function span(ms) {
    const seconds = Math.max(Math.round(ms / 1000), 0);
    /** @type {[number, string][]} */
    const units = [[86400, "d"], [3600, "h"], [60, "min"]];
    const [size, unit] = units.find(([length]) => seconds >= 2 * length) || [1, "s"];
    return `${Math.floor(seconds / size)} ${unit}`;
}

/**
 * In UTC, like every time that spinewalk prints.
 * @param {number} ms
 * @returns {string}
 */
export function moment(ms) {
    return `${new Date(ms).toISOString().slice(0, 19).replace("T", " ")} UTC`;
}
