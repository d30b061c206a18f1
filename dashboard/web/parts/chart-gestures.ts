// What a mouse or fingers ask of a chart. Positions are CSS pixels from the top left of its plotting area.

export interface Gestures {
  /** A click or tap, whose target may lie up to `reach` pixels to either side. */
  pick(x: number, y: number, reach: number): void;
  /** Shades what a drag covers so far. */
  shade(left: number, right: number): void;
  /** After a pinch inwards, the ends lie outside the area. */
  zoom(left: number, right: number): void;
}

const LEAST_DRAG = 8;
const FINGER_REACH = 10;

interface Stroke {
  start: number;
  end: number;
}

/** The part of the area that fills it once the two points under the fingers have moved with them. */
function pinched([a, b]: Stroke[], width: number): [number, number] | undefined {
  const [before, after] = [b.start - a.start, b.end - a.end];
  if (before * after <= 0 || Math.abs(after - before) < LEAST_DRAG) return undefined;
  const scale = before / after;
  return [a.start - a.end * scale, a.start + (width - a.end) * scale];
}

/** The style sheet leaves vertical swipes to the browser, which then cancels the pointer and scrolls. */
export function listenForGestures(area: HTMLElement, { pick, shade, zoom }: Gestures): void {
  const strokes = new Map<number, Stroke>();
  const xOf = ({ clientX }: MouseEvent): number =>
    Math.min(Math.max(clientX - area.getBoundingClientRect().left, 0), area.clientWidth);
  const span = ({ start, end }: Stroke): [number, number] => [Math.min(start, end), Math.max(start, end)];
  const isDrag = ({ start, end }: Stroke): boolean => Math.abs(end - start) >= LEAST_DRAG;
  function reset(): void {
    strokes.clear();
    shade(0, 0);
  }
  /** The kind of pointer that has just gone down and up in one place, if any has. */
  let tapped: string | undefined;

  area.addEventListener('pointerdown', (event) => {
    if (event.button !== 0) return;
    area.setPointerCapture(event.pointerId);
    strokes.set(event.pointerId, { start: xOf(event), end: xOf(event) });
    tapped = undefined;
  });
  area.addEventListener('pointermove', (event) => {
    const stroke = strokes.get(event.pointerId);
    if (!stroke) return;
    stroke.end = xOf(event);
    if (strokes.size === 1 && isDrag(stroke)) shade(...span(stroke));
    else shade(0, 0);
  });
  area.addEventListener('pointercancel', reset);
  area.addEventListener('pointerup', ({ pointerType }) => {
    const all = [...strokes.values()];
    if (all.length === 0) return;
    reset();
    const wanted = all.length > 1 ? pinched(all, area.clientWidth) : isDrag(all[0]) && span(all[0]);
    if (wanted) zoom(...wanted);
    tapped = wanted === false ? pointerType : undefined;
  });
  // A tap's click comes after its pointer is up, and would land on the next page if that were already open.
  area.addEventListener('click', (event) => {
    const y = event.clientY - area.getBoundingClientRect().top;
    if (tapped) pick(xOf(event), y, tapped === 'touch' ? FINGER_REACH : 0);
  });
}
