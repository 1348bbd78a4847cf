// Zooms the map with the wheel, and moves it by dragging.

const MOST_ZOOM = 12;
const LEAST_DRAG = 5;

export class Viewport {
    /** @param {HTMLElement} frame holds the SVG */
    constructor(frame) {
        this.frame = frame;
        this.whole = "";
        this.view = {zoom: 1, x: 0, y: 0};
        this.dragged = 0;
        frame.addEventListener("wheel", (event) => this.turn(event), {passive: false});
        frame.addEventListener("pointerdown", () => { this.dragged = 0; });
        frame.addEventListener("pointermove", (event) => this.drag(event));
        frame.addEventListener("click", (event) => {
            if (this.dragged > LEAST_DRAG) {
                event.stopPropagation();
            }
        });
    }

    /**
     * Gives a new picture the view of the old one, if it is of the same size.
     * @param {Element} svg
     */
    adopt(svg) {
        const whole = svg.getAttribute("viewBox") || "";
        if (whole !== this.whole) {
            this.view = {zoom: 1, x: 0, y: 0};
        }
        this.whole = whole;
        this.apply(svg);
    }

    reset() {
        this.view = {zoom: 1, x: 0, y: 0};
        this.apply(this.frame.querySelector("svg"));
    }

    /** @param {Element | null} svg */
    apply(svg) {
        const [, , width, height] = this.whole.split(" ").map(Number), {view} = this;
        view.x = Math.min(Math.max(view.x, 0), width - width / view.zoom);
        view.y = Math.min(Math.max(view.y, 0), height - height / view.zoom);
        if (svg) {
            svg.setAttribute("viewBox",
                             [view.x, view.y, width / view.zoom, height / view.zoom].join(" "));
        }
    }

    /** @returns {DOMMatrix | null} from the screen to the picture */
    inverse() {
        const svg = this.frame.querySelector("svg"), matrix = svg && svg.getScreenCTM();
        return matrix && matrix.inverse();
    }

    /** @param {WheelEvent} event */
    turn(event) {
        const inverse = this.inverse(), {zoom, x, y} = this.view;
        if (!inverse) {
            return;
        }
        event.preventDefault();
        const at = new DOMPoint(event.clientX, event.clientY).matrixTransform(inverse);
        const next = Math.min(Math.max(zoom * Math.exp(-event.deltaY / 400), 1), MOST_ZOOM);
        this.view = {
            zoom: next,
            x: at.x - (at.x - x) * zoom / next,
            y: at.y - (at.y - y) * zoom / next
        };
        this.apply(this.frame.querySelector("svg"));
    }

    /** @param {PointerEvent} event */
    drag(event) {
        const inverse = event.buttons ? this.inverse() : null;
        if (!inverse) {
            return;
        }
        this.dragged += Math.hypot(event.movementX, event.movementY);
        this.view.x -= event.movementX * inverse.a;
        this.view.y -= event.movementY * inverse.d;
        this.apply(this.frame.querySelector("svg"));
    }
}
