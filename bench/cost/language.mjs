// Counts the units that a fake of the Natural Language API bills for a stream's batches at each rate.
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

export const title = 'Natural Language';

const MESSAGES = 20_000;

/** Each tier's first unit of a month, and its price for a thousand. */
const TIERS = [
  [5_000_000, 0.25],
  [1_000_000, 0.5],
  [5000, 1],
];

function dollarsAMonth(units) {
  const [from, price] = TIERS.find(([from]) => units > from) ?? [];
  return from ? ((units - from) / 1000) * price + dollarsAMonth(from) : 0;
}

/** The tests' own measure, which is TypeScript. */
async function loadMeasure() {
  const [source, outfile] = ['test/support/language-bill.ts', '.cache/language-bill.cjs'].map((path) =>
    fileURLToPath(new URL(`../../${path}`, import.meta.url)),
  );
  await build({ entryPoints: [source], outfile, bundle: true, platform: 'node', packages: 'external' });
  return createRequire(import.meta.url)(outfile).billedUnits;
}

export async function measure(rates) {
  const billedUnits = await loadMeasure();
  const cells = [];
  for (const rate of rates) {
    const { units, packed } = await billedUnits(rate, MESSAGES);
    const daily = (units / MESSAGES) * rate * 86_400;
    const note = `${Math.round(daily).toLocaleString('en')} units, ${(units / packed).toFixed(2)} times full packing`;
    cells.push({ dollars: dollarsAMonth(daily * 30) / 30, note });
  }
  return [{ name: 'Sentiment on Dataflow', cells }];
}
