// Panning, zooming and pointing on the map.

const MARGIN = 36;
const REACH = 10;
const DEEPEST_ZOOM = 2000;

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

// The part of the layout that is on screen: its centre, and a zoom of 1 for the whole network.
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

  place(node) {
    return {
      x: this.width / 2 + (node.x - this.x) * this.scale,
      y: this.height / 2 - (node.y - this.y) * this.scale,
    };
  }

  // Whether the box between two screen points reaches into the view.
  meets(a, b) {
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
    this.zoom = Math.min(DEEPEST_ZOOM, Math.max(1, this.zoom * factor));
    this.pan(right, down);
  }

  // Shows these nodes with their surroundings, zooming no deeper than `deepest`.
  frame(nodes, deepest) {
    const box = boundsOf(nodes);
    this.zoom = Math.min(deepest, (0.7 * this.scaleToFit(box)) / this.wholeScale);
    if (this.zoom < 1.5) this.reset();
    else this.centreOn(box);
  }
}

function distanceToShape(point, { from, along, length, badge }) {
  if (badge && Math.hypot(point.x - badge.x, point.y - badge.y) <= BADGE_RADIUS) return 0;
  const [x, y] = [point.x - from.x, point.y - from.y];
  const way = Math.min(length, Math.max(0, x * along.x + y * along.y));
  return Math.hypot(x - way * along.x, y - way * along.y);
}

class NetworkMap {
  // `onPick` gets the link that was clicked, or undefined for a click on nothing.
  constructor(network, onPick) {
    this.network = network;
    this.element = byId("map");
    this.view = new View(network.nodes);
    this.focus = {};
    this.followPointer(onPick);
    this.followKeysAndButtons();
    this.resize();
    new ResizeObserver(() => this.resize()).observe(this.element.parentElement);
    byId("legend").append(...legendItems(network));
  }

  show(focus, { reveal }) {
    this.focus = focus;
    const { links, commodity, flows } = focus;
    if (reveal) {
      const nodes = (links ?? [...flows.keys()]).flatMap(({ tail, head }) => [tail, head]);
      if (commodity) nodes.push(...origins(commodity), commodity.target);
      // Deep enough to leave about sixty nodes in view, so a small network stays whole.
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

  // A drag or a wheel sends events faster than a large network can be drawn.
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
    let [nearest, least] = [undefined, REACH];
    for (const shape of this.shapes) {
      const distance = distanceToShape(point, shape);
      if (distance < least) [nearest, least] = [shape.link, distance];
    }
    return nearest;
  }

  describe(link) {
    const load = link?.load >= 0 ? `load ${amount(link.load)}, ` : "";
    byId("tooltip").textContent = link ? `${link.name}: ${load}capacity ${amount(link.capacity)}` : "";
    this.element.classList.toggle("pointing", Boolean(link));
  }

  followPointer(onPick) {
    const map = this.element;
    let grip = null;
    map.onpointerdown = (event) => {
      if (event.button !== 0 || !event.isPrimary) return;
      grip = { ...this.pointOf(event), dragged: false };
      map.setPointerCapture(event.pointerId);
    };
    map.onpointermove = (event) => {
      if (!event.isPrimary) return;
      const point = this.pointOf(event);
      if (!grip) {
        this.describe(this.linkAt(point));
      } else if (grip.dragged || Math.hypot(point.x - grip.x, point.y - grip.y) > 4) {
        this.view.pan(point.x - grip.x, point.y - grip.y);
        grip = { ...point, dragged: true };
        this.drawSoon();
      }
    };
    map.onpointerup = (event) => {
      if (grip && !grip.dragged) onPick(this.linkAt(this.pointOf(event)));
      grip = null;
    };
    map.onpointercancel = () => (grip = null);
    map.onpointerleave = () => this.describe(undefined);
    // A plain wheel scrolls the page. A pinch on a touchpad arrives as a wheel with Ctrl.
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

  followKeysAndButtons() {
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
