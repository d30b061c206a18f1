import { checkRandomGraphs } from '../support/check-graphs.js';

// GRAPH_SEEDS=200 tries more graphs.
const SEEDS = Array.from({ length: Number(process.env.GRAPH_SEEDS ?? 2) }, (_, at) => at + 2);

test.each(SEEDS)(
  'random graphs equal a plain model after each run (seed %d)',
  (seed) => checkRandomGraphs(seed, 6),
  300_000,
);
