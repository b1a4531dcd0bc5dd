// Makes the map interactive: panning, zooming, and pointing at links. drawing.js does the drawing.
// Nodes have layout coordinates from 0 to 1 with y upwards, which a View converts to pixels.

// These two are in pixels. A link within PICK_DISTANCE of the pointer can be clicked.
const MARGIN = 36;
const PICK_DISTANCE = 10;
const MAX_ZOOM = 2000;

function boundsOf(nodes) {
  const box = { left: Infinity, right: -Infinity, bottom: Infinity, top: -Infinity };
  for (const { x, y } of nodes.length ? nodes : [{ x: 0, y: 0 }]) {
    box.left = Math.min(box.left, x);
    box.right = Math.max(box.right, x);
    box.bottom = Math.min(box.bottom, y);
    box.top = Math.max(box.top, y);
  }
  return box;
}

// The part of the layout that is on screen. It is centred on (x, y), and a zoom of 1 shows it all.
class View {
  constructor(nodes) {
    this.whole = boundsOf(nodes);
    this.reset();
  }

  reset() {
    this.centreOn(this.whole);
    this.zoom = 1;
  }

  resize(width, height) {
    Object.assign(this, { width, height });
    this.wholeScale = this.scaleToFit(this.whole);
  }

  get scale() {
    return this.wholeScale * this.zoom;
  }

  centreOn(box) {
    this.x = (box.left + box.right) / 2;
    this.y = (box.bottom + box.top) / 2;
  }

  scaleToFit(box) {
    const fit = (pixels, span) => Math.max(1, pixels - 2 * MARGIN) / Math.max(span, 1e-4);
    return Math.min(fit(this.width, box.right - box.left), fit(this.height, box.top - box.bottom));
  }

  toScreen(node) {
    return {
      x: this.width / 2 + (node.x - this.x) * this.scale,
      y: this.height / 2 - (node.y - this.y) * this.scale,
    };
  }

  // Returns whether the rectangle between two screen points overlaps the view.
  overlaps(a, b) {
    return (
      Math.max(a.x, b.x) >= 0 &&
      Math.min(a.x, b.x) <= this.width &&
      Math.max(a.y, b.y) >= 0 &&
      Math.min(a.y, b.y) <= this.height
    );
  }

  pan(right, down) {
    this.x -= right / this.scale;
    this.y += down / this.scale;
  }

  // The screen point `fixed` stays where it is.
  zoomBy(factor, fixed = { x: this.width / 2, y: this.height / 2 }) {
    const [right, down] = [fixed.x - this.width / 2, fixed.y - this.height / 2];
    this.pan(-right, -down);
    this.zoom = Math.min(MAX_ZOOM, Math.max(1, this.zoom * factor));
    this.pan(right, down);
  }

  // Shows these nodes with their surroundings, with a zoom of at most `maxZoom`.
  frame(nodes, maxZoom) {
    const box = boundsOf(nodes);
    this.zoom = Math.min(maxZoom, (0.7 * this.scaleToFit(box)) / this.wholeScale);
    if (this.zoom < 1.5) this.reset();
    else this.centreOn(box);
  }
}

// Returns the distance in pixels from a point to a link's line, or 0 if the point is on its badge.
function distanceToShape(point, { from, along, length, badge }) {
  if (badge && Math.hypot(point.x - badge.x, point.y - badge.y) <= BADGE_RADIUS) return 0;
  const [x, y] = [point.x - from.x, point.y - from.y];
  const projection = Math.min(length, Math.max(0, x * along.x + y * along.y));
  return Math.hypot(x - projection * along.x, y - projection * along.y);
}

class NetworkMap {
  // `onPick` is called with the link that was clicked, or with undefined for a click on empty
  // space.
  constructor(network, onPick) {
    this.network = network;
    this.element = byId("map");
    this.view = new View(network.nodes);
    this.focus = {};
    this.handlePointer(onPick);
    this.handleKeysAndButtons();
    this.resize();
    new ResizeObserver(() => this.resize()).observe(this.element.parentElement);
    byId("legend").append(...legendItems(network));
  }

  // Highlights `focus` (see drawNetwork). With `reveal`, the view also moves to bring it into
  // sight.
  show(focus, { reveal }) {
    this.focus = focus;
    const { links, commodity, flows } = focus;
    if (reveal) {
      const nodes = (links ?? [...flows.keys()]).flatMap(({ tail, head }) => [tail, head]);
      if (commodity) nodes.push(...sourceNodes(commodity), commodity.target);
      // Limit the zoom so that about sixty nodes stay in view. A small network thus stays whole.
      this.view.frame(nodes, Math.sqrt(this.network.nodes.length / 60));
    }
    this.draw();
  }

  resize() {
    const { clientWidth, clientHeight } = this.element;
    this.view.resize(clientWidth, clientHeight);
    // With a viewBox, a printer scales the drawing to its paper.
    this.element.setAttribute("viewBox", `0 0 ${clientWidth} ${clientHeight}`);
    this.draw();
  }

  draw() {
    const { elements, shapes } = drawNetwork(this.network, this.view, this.focus);
    this.shapes = shapes;
    this.element.replaceChildren(...elements);
    this.element.classList.toggle("zoomed", this.view.zoom > 1);
  }

  // Draws at most once per frame. Drag and wheel events come faster than a large network is drawn.
  drawSoon() {
    cancelAnimationFrame(this.frameRequest);
    this.frameRequest = requestAnimationFrame(() => this.draw());
  }

  pointOf(event) {
    const { left, top } = this.element.getBoundingClientRect();
    const { clientLeft, clientTop } = this.element;
    return { x: event.clientX - left - clientLeft, y: event.clientY - top - clientTop };
  }

  linkAt(point) {
    let [nearest, leastDistance] = [undefined, PICK_DISTANCE];
    for (const shape of this.shapes) {
      const distance = distanceToShape(point, shape);
      if (distance < leastDistance) [nearest, leastDistance] = [shape.link, distance];
    }
    return nearest;
  }

  showTooltip(link) {
    const load = link?.load >= 0 ? `load ${formatNumber(link.load)}, ` : "";
    const text = link ? `${link.name}: ${load}capacity ${formatNumber(link.capacity)}` : "";
    byId("tooltip").textContent = text;
    this.element.classList.toggle("pointing", Boolean(link));
  }

  handlePointer(onPick) {
    const map = this.element;
    // While the button is down, this holds the last position and whether the map has been moved.
    let drag = null;
    map.onpointerdown = (event) => {
      if (event.button !== 0 || !event.isPrimary) return;
      drag = { ...this.pointOf(event), dragged: false };
      map.setPointerCapture(event.pointerId);
    };
    map.onpointermove = (event) => {
      if (!event.isPrimary) return;
      const point = this.pointOf(event);
      if (!drag) {
        this.showTooltip(this.linkAt(point));
      } else if (drag.dragged || Math.hypot(point.x - drag.x, point.y - drag.y) > 4) {
        this.view.pan(point.x - drag.x, point.y - drag.y);
        drag = { ...point, dragged: true };
        this.drawSoon();
      }
    };
    map.onpointerup = (event) => {
      if (drag && !drag.dragged) onPick(this.linkAt(this.pointOf(event)));
      drag = null;
    };
    map.onpointercancel = () => (drag = null);
    map.onpointerleave = () => this.showTooltip(undefined);
    // Without Ctrl, the wheel scrolls the page. A touchpad's pinch arrives as a wheel event with
    // Ctrl.
    map.onwheel = (event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      this.view.zoomBy(
        Math.exp(-Math.max(-40, Math.min(40, event.deltaY)) / 100),
        this.pointOf(event),
      );
      this.drawSoon();
    };
  }

  handleKeysAndButtons() {
    const { view } = this;
    const moves = {
      ArrowLeft: () => view.pan(60, 0),
      ArrowRight: () => view.pan(-60, 0),
      ArrowUp: () => view.pan(0, 60),
      ArrowDown: () => view.pan(0, -60),
      "+": () => view.zoomBy(1.6),
      "=": () => view.zoomBy(1.6),
      "-": () => view.zoomBy(1 / 1.6),
      0: () => view.reset(),
    };
    const move = (key) => {
      moves[key]();
      this.draw();
    };
    this.element.onkeydown = (event) => {
      if (!(event.key in moves) || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      move(event.key);
    };
    byId("zoom-in").onclick = () => move("+");
    byId("zoom-out").onclick = () => move("-");
    byId("zoom-reset").onclick = () => move("0");
  }
}
