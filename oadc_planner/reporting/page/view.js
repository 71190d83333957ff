// Which part of the site is on the screen, and the mouse, touch and key gestures that change it.

const MOST_PIXELS_PER_METRE = 40;
const TAP_SLOP = 5; // px that a finger may move and still tap

class View {
  constructor(element, onChange) {
    Object.assign(this, { element, onChange, x: 0, y: 0, scale: 1, width: 1, height: 1, isFitted: true });
  }

  resize() {
    this.width = this.element.clientWidth;
    this.height = this.element.clientHeight;
    if (this.isFitted) this.fit();
    else this.onChange();
  }

  scaleFor([west, south, east, north]) {
    return Math.min(this.width / (east - west), this.height / (north - south), MOST_PIXELS_PER_METRE);
  }

  fit() {
    const [west, south, east, north] = plan.view;
    this.moveTo([(west + east) / 2, (south + north) / 2], this.scaleFor(plan.view));
    this.isFitted = true;
  }

  moveTo([x, y], scale) {
    Object.assign(this, { x, y, scale: this.allowed(scale), isFitted: false });
    this.onChange();
  }

  allowed(scale) {
    return clamp(scale, this.scaleFor(plan.world), MOST_PIXELS_PER_METRE);
  }

  toScreen([x, y]) {
    return [this.width / 2 + (x - this.x) * this.scale, this.height / 2 - (y - this.y) * this.scale];
  }

  toSite([left, top]) {
    return [this.x + (left - this.width / 2) / this.scale, this.y - (top - this.height / 2) / this.scale];
  }

  shows([left, top], margin) {
    return left > -margin && top > -margin && left < this.width + margin && top < this.height + margin;
  }

  // Zoom by `factor`, and bring what lies under the pixel `from` to the pixel `to`.
  drag(from, to, factor = 1) {
    const [x, y] = this.toSite(from);
    const scale = this.allowed(this.scale * factor);
    this.moveTo([x - (to[0] - this.width / 2) / scale, y + (to[1] - this.height / 2) / scale], scale);
  }

  zoom(factor, pixel = [this.width / 2, this.height / 2]) {
    this.drag(pixel, pixel, factor);
  }
}

// `onPoint(pixel, isTouch)` hears of hovering and tapping, with null when the mouse leaves.
function listenForGestures(view, onPoint) {
  const { element } = view;
  const pointers = new Map();
  let travelled = 0;

  const pixelOf = (event) => {
    const box = element.getBoundingClientRect();
    return [event.clientX - box.left, event.clientY - box.top];
  };
  const grip = () => {
    const [one, other = one] = pointers.values();
    const middle = [(one[0] + other[0]) / 2, (one[1] + other[1]) / 2];
    return { middle, spread: Math.hypot(one[0] - other[0], one[1] - other[1]) || 1 };
  };

  element.addEventListener("pointerdown", (event) => {
    if (event.button || event.target.closest("button")) return;
    element.setPointerCapture(event.pointerId);
    travelled = pointers.size ? Infinity : 0;
    pointers.set(event.pointerId, pixelOf(event));
  });
  element.addEventListener("pointermove", (event) => {
    if (!pointers.has(event.pointerId)) return onPoint(event.target.closest("button") ? null : pixelOf(event), false);
    const before = grip();
    pointers.set(event.pointerId, pixelOf(event));
    const after = grip();
    travelled += Math.hypot(after.middle[0] - before.middle[0], after.middle[1] - before.middle[1]);
    view.drag(before.middle, after.middle, after.spread / before.spread);
  });
  element.addEventListener("pointerup", (event) => {
    if (pointers.delete(event.pointerId) && travelled < TAP_SLOP) onPoint(pixelOf(event), event.pointerType !== "mouse");
  });
  element.addEventListener("pointercancel", (event) => pointers.delete(event.pointerId));
  element.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && onPoint(null, false));
  element.addEventListener("dblclick", (event) => event.target.closest("button") || view.zoom(2, pixelOf(event)));
  element.addEventListener(
    "wheel",
    (event) => {
      event.preventDefault();
      const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
      view.zoom(Math.exp(-pixels * (event.ctrlKey ? 0.01 : 0.002)), pixelOf(event)); // A trackpad's pinch sets ctrlKey.
    },
    { passive: false },
  );

  const pan = (right, down) => view.drag([right * 80, down * 80], [0, 0]);
  const keys = {
    ArrowLeft: () => pan(-1, 0),
    ArrowRight: () => pan(1, 0),
    ArrowUp: () => pan(0, -1),
    ArrowDown: () => pan(0, 1),
    "+": () => view.zoom(2),
    "=": () => view.zoom(2),
    "-": () => view.zoom(0.5),
    0: () => view.fit(),
  };
  element.addEventListener("keydown", (event) => {
    if (!keys[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    keys[event.key]();
  });
  $("zoom-in").addEventListener("click", keys["+"]);
  $("zoom-out").addEventListener("click", keys["-"]);
  $("fit").addEventListener("click", keys[0]);
}
