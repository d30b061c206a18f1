// A read emits old event times after a grouping in the global window, by when a runner's watermark may have
// passed them, and Prism then drops them as late. So a bounded grouping carries its windows as data.
import type { WindowedValue } from 'apache-beam/values';
import { globally } from '../global-window.js';
import { emitAll, registerPrimitive } from '../primitive.js';
import type { GraphEditor } from './graph-editor.js';
import { groupsOf, joinGroups, paneOf, type Pair } from './groups.js';

type Windowed<Content> = [content: Content, start: number, end: number];

/** A session's bounds go with the value, since they are known only once its key is whole. Others go in the key. */
const WRAP = registerPrimitive<Pair, boolean>('chatbeam:windows_to_data:v1', (isSessions, output) => ({
  process(element) {
    const pairs = groupsOf(element).map(({ key, start, end, values: [value] }) =>
      isSessions ? { key, value: [value, start, end] } : { key: [key, start, end], value },
    );
    return emitAll(
      pairs.map((pair) => globally(pair, element)),
      output,
    );
  },
}));

const UNWRAP = registerPrimitive<Pair, boolean>('chatbeam:data_to_windows:v1', (isSessions, output) => ({
  process({ value: pair }) {
    if (isSessions) return emitAll(sessionsOf(pair as Pair<unknown, Windowed<unknown>[]>), output);
    const [key, start, end] = pair.key as Windowed<unknown>;
    return output.receive(paneOf({ key, value: pair.value }, { start, end }));
  },
}));

function sessionsOf({ key, value }: Pair<unknown, Windowed<unknown>[]>): WindowedValue<Pair>[] {
  const groups = value.map(([one, start, end]) => ({ key: null, start, end, values: [one] }));
  return joinGroups(groups, true).map((group) => paneOf({ key, value: group.values }, group));
}

/** Moves a bounded GroupByKey, or the combine that holds it, to the global window. */
export function groupInGlobalWindow(graph: GraphEditor, id: string, isSessions: boolean): void {
  const outer = graph.transforms[id];
  const [[input], [output]] = [Object.values(outer.inputs), Object.values(outer.outputs)];
  const moved = new Map<string, string>();
  const move = (collection: string): string => {
    if (!moved.has(collection)) moved.set(collection, graph.addCollection(`${id}_${collection}`, collection));
    return moved.get(collection)!;
  };
  const inner = `${id}_grouping`;
  graph.transforms[inner] = { ...outer, uniqueName: `${outer.uniqueName}/group` };
  for (const part of graph.partsOf(inner)) {
    for (const side of ['inputs', 'outputs'] as const)
      part[side] = Object.fromEntries(Object.entries(part[side]).map(([tag, old]) => [tag, move(old)]));
  }
  const name = outer.uniqueName;
  outer.spec = undefined;
  outer.subtransforms = [
    graph.addOperator(`${name}/windows to data`, WRAP(isSessions), input, move(input)),
    inner,
    graph.addOperator(`${name}/data to windows`, UNWRAP(isSessions), move(output), output),
  ];
}
