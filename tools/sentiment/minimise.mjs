const MEMORY = 8;

export function dot(a, b) {
  let sum = 0;
  for (let at = 0; at < a.length; at++) sum += a[at] * b[at];
  return sum;
}

function addTo(target, factor, other) {
  for (let at = 0; at < target.length; at++) target[at] += factor * other[at];
  return target;
}

/** L-BFGS from zero. `lossAt(point)` gives `{ loss, gradient }`. */
export function minimise(size, lossAt, steps) {
  let point = new Float64Array(size);
  let here = lossAt(point);
  const history = [];
  for (let step = 0; step < steps; step++) {
    const direction = directionOf(here.gradient, history);
    const slope = dot(direction, here.gradient);
    let next, there;
    for (let length = 1; !there || there.loss > here.loss - 2e-4 * length * slope; length /= 2) {
      next = addTo(point.slice(), -length, direction);
      there = lossAt(next);
    }
    const moved = addTo(next.slice(), -1, point);
    const change = addTo(there.gradient.slice(), -1, here.gradient);
    if (history.push({ moved, change, curvature: dot(moved, change) }) > MEMORY) history.shift();
    [point, here] = [next, there];
  }
  return point;
}

function directionOf(gradient, history) {
  const direction = gradient.slice();
  const shares = [];
  for (const { moved, change, curvature } of history.toReversed()) {
    shares.push(dot(moved, direction) / curvature);
    addTo(direction, -shares.at(-1), change);
  }
  const last = history.at(-1);
  const scale = last
    ? last.curvature / dot(last.change, last.change)
    : 1 / Math.sqrt(dot(gradient, gradient));
  for (let at = 0; at < direction.length; at++) direction[at] *= scale;
  for (const { moved, change, curvature } of history)
    addTo(direction, shares.pop() - dot(change, direction) / curvature, moved);
  return direction;
}
