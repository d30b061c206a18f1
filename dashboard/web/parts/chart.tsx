import type { VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import uPlot from 'uplot';
import { compact, count, minute, score, second, ticks } from '../format.js';
import { between, changed, go } from '../location.js';
import { chosenTheme, colour } from '../theme.js';
import { bySign, fade, paintHighlights, paintPeriods, type Mark } from './chart-paint.js';

export interface Line {
  label: string;
  /** The name of a colour of the style sheet. */
  colour: string;
  values: (number | null)[];
}

interface Props {
  label: string;
  /** The start of each point's bucket. */
  points: { ts: string }[];
  bucketSeconds: number;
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
    padding: [12, 26, 0, 0],
    legend: { show: false },
    cursor: { y: false, drag: { setScale: false, dist: 8 } },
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
        stroke: (plot) => (isScore ? bySign(plot, '') : colour(line.colour)),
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
      setSelect: [
        (plot) => {
          const { left, width } = plot.select;
          if (width === 0) return;
          zoom(current(), plot.posToIdx(left), plot.posToIdx(left + width));
          plot.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
        },
      ],
    },
  };
}

function loneIndexes(values: (number | null)[]): number[] {
  return values.flatMap((value, at) =>
    value != null && values[at - 1] == null && values[at + 1] == null ? at : [],
  );
}

function zoom({ points, bucketSeconds }: Props, first: number, last: number): void {
  go(changed(between(Date.parse(points[first].ts), Date.parse(points[last].ts) + bucketSeconds * 1000)));
}

/** Lines over time. Dragging zooms in; so does Enter, after the arrow keys have chosen a point. */
export function Chart(props: Props): VNode {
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
  }, [chosenTheme(), lines.length, isSparse(props)]);
  useLayoutEffect(() => plot.current?.setData(data), [points, props.marks?.length]);

  function onKeyDown(event: KeyboardEvent): void {
    const last = points.length - 1;
    if (event.key === 'Enter' && index != null) return zoom(props, index, index);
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
      aria-label={`${label}. The arrow keys read it, and Enter zooms in.`}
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
                <b>{isScore ? score(values[index]) : count(values[index] ?? 0)}</b>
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
