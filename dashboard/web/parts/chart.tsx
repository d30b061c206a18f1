import type { VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import uPlot from 'uplot';
import { isUndated } from '../../../model/undated.js';
import { compact, count, minute, score, second, ticks } from '../format.js';
import { between, bucketOf, changed, go, linkTo, linkToMessages, type Query } from '../location.js';
import { chosenTheme, colour } from '../theme.js';
import { Empty } from './card.js';
import { listenForGestures } from './chart-gestures.js';
import { bySign, fade, paintHighlights, paintPeriods, type Mark } from './chart-paint.js';

export interface Line {
  label: string;
  /** The name of a colour of the style sheet. */
  colour: string;
  values: (number | null)[];
  /** The scope and filters of the messages that it counts. With them, a click on a point opens its messages. */
  behind?: Query;
  /** Milliseconds from a point's time to that of its messages, where the points are offsets. */
  shift?: number;
}

interface Props {
  label: string;
  /** The start of each point's bucket. */
  points: { ts: string }[];
  bucketSeconds: number;
  /** The ends of the range, which may cut the first and last buckets short. */
  from: string;
  to: string;
  lines: Line[];
  marks?: Mark[];
  /** Draws scores around zero, rather than counts above it. */
  isScore?: boolean;
  height?: number;
}

/** Counts that are few, or mostly zero, read better as bars. */
function isSparse({ lines: [{ values }, other], isScore }: Props): boolean {
  return !isScore && !other && values.filter(Boolean).length < Math.max(12, values.length / 3);
}

function optionsFor(
  current: () => Props,
  onPoint: (index: number | null) => void,
): Omit<uPlot.Options, 'width'> {
  const { lines, isScore, height = 240 } = current();
  const axis = { stroke: colour('muted'), font: '12px Inter, system-ui, sans-serif', ticks: { show: false } };
  const around = (least: number | null, most: number | null): uPlot.Range.MinMax => {
    const reach = Math.max(0.1, -(least ?? 0), most ?? 0) * 1.1;
    return [-reach, reach];
  };
  return {
    height,
    ms: 1,
    // Offsets fall on whole hours in any zone.
    ...(isUndated(current().from) && { tzDate: (time: number) => uPlot.tzDate(new Date(time), 'Etc/UTC') }),
    padding: [12, 26, 0, 0],
    legend: { show: false },
    cursor: { y: false, drag: { x: false, setScale: false } },
    scales: {
      // Half a bucket on each side, so that the first and last bars are whole.
      x: {
        range: (_, first, last) => [
          first - current().bucketSeconds * 500,
          last + current().bucketSeconds * 500,
        ],
      },
      y: { range: (_, least, most) => (isScore ? around(least, most) : [0, Math.max(2, most * 1.08)]) },
    },
    axes: [
      {
        ...axis,
        grid: { show: false },
        space: 76,
        size: 34,
        gap: 9,
        values: (_, times, _axis, _space, step) => ticks(times, step),
      },
      {
        ...axis,
        size: 50,
        gap: 8,
        space: isScore ? 24 : 40,
        incrs: isScore
          ? [0.05, 0.1, 0.25, 0.5, 1]
          : Array.from({ length: 30 }, (_, at) => [1, 2, 5][at % 3] * 10 ** Math.floor(at / 3)),
        grid: { stroke: colour('line'), width: 1 },
        values: (_, values) => values.map(isScore ? score : compact),
      },
    ],
    series: [
      {},
      ...lines.map((line): uPlot.Series => ({
        width: isSparse(current()) ? 0 : 2,
        paths: isSparse(current()) ? uPlot.paths.bars!({ size: [0.8, 28, 2] }) : uPlot.paths.linear!(),
        stroke: (plot) => (isScore && lines.length === 1 ? bySign(plot, '') : colour(line.colour)),
        fill:
          lines.length > 1
            ? undefined
            : (plot) =>
                isScore
                  ? bySign(plot, '33')
                  : isSparse(current())
                    ? colour(line.colour)
                    : fade(plot, line.colour),
        // A score between two empty buckets has no line to show it.
        points: {
          size: 5,
          show: false,
          filter: (_, at) => loneIndexes(current().lines[at - 1]?.values ?? []),
        },
      })),
    ],
    hooks: {
      drawClear: [(plot) => paintPeriods(plot, current().marks ?? [])],
      draw: [(plot) => paintHighlights(plot, current().marks ?? [])],
      setCursor: [(plot) => onPoint(plot.cursor.idx ?? null)],
      ready: [(plot) => addGestures(plot, current)],
    },
  };
}

function loneIndexes(values: (number | null)[]): number[] {
  return values.flatMap((value, at) =>
    value != null && values[at - 1] == null && values[at + 1] == null ? at : [],
  );
}

/** Shows the buckets from one index to another, either of which may lie beyond the points. */
function zoom({ points, bucketSeconds }: Props, first: number, last: number): void {
  const startOf = (index: number): number => Date.parse(points[0].ts) + index * bucketSeconds * 1000;
  go(changed(between(Math.max(0, startOf(first)), startOf(last + 1))));
}

function openMessages(props: Props, { behind, shift }: Line, index: number): void {
  if (behind) go(linkToMessages({ ...behind, ...bucketOf(props, props.points[index], shift) }));
}

function addGestures(plot: uPlot, current: () => Props): void {
  const indexAt = (x: number): number => {
    if (x >= 0 && x <= plot.over.clientWidth) return plot.posToIdx(x);
    return Math.round((plot.posToVal(x, 'x') - plot.data[0][0]) / current().bucketSeconds / 1000);
  };
  listenForGestures(plot.over, {
    shade: (left, right) =>
      plot.setSelect({ left, width: right - left, top: 0, height: plot.over.clientHeight }),
    zoom: (left, right) => zoom(current(), indexAt(left), indexAt(right)),
    pick(x, y, reach) {
      // A finger covers several points, and means the one that stands out.
      const [first, under, last] = [x - reach, x, x + reach].map((each) => plot.posToIdx(each));
      const covered = Array.from({ length: last - first + 1 }, (_, at) => first + at);
      const near = reach > 0 && last - first > 1 ? [under, ...covered] : [under];
      const [chosen] = current()
        .lines.map((line) => {
          const size = (at: number): number => Math.abs(line.values[at] ?? 0);
          const index = near.reduce((best, at) => (size(at) > size(best) ? at : best));
          const value = line.values[index];
          return { line, index, distance: value == null ? 1e6 : Math.abs(plot.valToPos(value, 'y') - y) };
        })
        .sort((a, b) => a.distance - b.distance);
      openMessages(current(), chosen.line, chosen.index);
    },
  });
}

/** Says what can be done with the charts near it. */
export function ChartHint(): VNode {
  return <p class="note hint">Click or tap a point to read its messages. Drag across or pinch to zoom.</p>;
}

/** Logs that have only offsets all start at once, so their messages are drawn only for one stream. */
export function Chart(props: Props): VNode {
  const isSum = isUndated(props.from) && props.lines.some(({ behind }) => behind && !behind.stream);
  if (!isSum) return <Plot {...props} />;
  return (
    <Empty title="Videos without dates are charted one at a time">
      <a href={linkTo('/streams', { range: null, from: null, to: null })}>Choose a video</a>
    </Empty>
  );
}

/** Lines over time. Once the arrow keys have chosen a point, Space does what a click does, and Enter zooms in. */
function Plot(props: Props): VNode {
  const { label, points, lines, isScore, bucketSeconds } = props;
  const holder = useRef<HTMLDivElement>(null);
  const plot = useRef<uPlot>();
  const latest = useRef(props);
  latest.current = props;
  const [index, setIndex] = useState<number | null>(null);
  const data: uPlot.AlignedData = [
    points.map(({ ts }) => Date.parse(ts)),
    ...lines.map(({ values }) => values),
  ];

  useLayoutEffect(() => {
    const element = holder.current!;
    const options = optionsFor(() => latest.current, setIndex);
    const made = (plot.current = new uPlot({ ...options, width: element.clientWidth }, data, element));
    const observer = new ResizeObserver(() =>
      made.setSize({ width: element.clientWidth, height: options.height }),
    );
    observer.observe(element);
    return () => {
      observer.disconnect();
      made.destroy();
    };
  }, [chosenTheme(), lines.length, isSparse(props), isUndated(props.from)]);
  useLayoutEffect(() => plot.current?.setData(data), [points, props.marks?.length]);

  function onKeyDown(event: KeyboardEvent): void {
    const last = points.length - 1;
    if (event.key === 'Enter' && index != null) return zoom(props, index, index);
    if (event.key === ' ' && index != null) {
      event.preventDefault();
      const size = ({ values }: Line): number => Math.abs(values[index] ?? 0);
      return openMessages(props, lines.toSorted((a, b) => size(b) - size(a))[0], index);
    }
    const wanted = { ArrowLeft: (index ?? last + 1) - 1, ArrowRight: (index ?? -1) + 1, Home: 0, End: last }[
      event.key
    ];
    if (wanted === undefined) return;
    event.preventDefault();
    const time = data[0][Math.min(Math.max(wanted, 0), last)];
    plot.current?.setCursor({ left: plot.current.valToPos(time, 'x'), top: 1 });
  }

  return (
    <div
      class="chart"
      role="group"
      aria-label={`${label}. The arrow keys read it, Space opens a point's messages, and Enter zooms in.`}
      tabIndex={0}
      onKeyDown={onKeyDown}
      onBlur={() => setIndex(null)}
    >
      <div ref={holder} />
      <div aria-live="polite">
        {index != null && points[index] && (
          <div class={`readout ${index < points.length / 2 ? 'right' : 'left'}`}>
            <time>{(bucketSeconds < 60 ? second : minute)(points[index].ts)}</time>
            {lines.map(({ label, colour, values }) => (
              <div class="row">
                <Key colour={colour}>{label}</Key>
                <b>{isScore ? score(values[index]) : values[index] == null ? '–' : count(values[index])}</b>
              </div>
            ))}
          </div>
        )}
      </div>
    </div>
  );
}

export function Key({ colour, children }: { colour: string; children: string }): VNode {
  return (
    <bdi class="key" style={{ '--key': `var(--${colour})` }}>
      {children}
    </bdi>
  );
}
