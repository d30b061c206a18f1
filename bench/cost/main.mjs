// Estimates what a day on Google Cloud bills, by running chatbeam against stand-ins: npm run bench:cost
//
// Each module of SERVICES exports `title`, and `measure(rates)`, which gives the rows of its table:
// `{ name, cells }`, with a cell `{ dollars, note }` for each rate of messages a second.
import { stopAll } from '../../tools/services/programs.mjs';
import * as bigquery from './bigquery.mjs';
import * as language from './language.mjs';

const SERVICES = [bigquery, language];

/** The second one stores 100 million messages in 30 days. */
const RATES = [10, 100e6 / 30 / 86_400, 1000, 10_000];

const line = (cells) => console.log(`| ${cells.join(' | ')} |`);

process.env.METADATA_SERVER_DETECTION = 'none';
try {
  for (const { title, measure } of SERVICES) {
    const rows = await measure(RATES);
    line([`${title}, a day`, ...RATES.map((rate) => `${Math.round(rate).toLocaleString('en')} a second`)]);
    console.log(`|---${'|---'.repeat(RATES.length)}|`);
    for (const { name, cells } of rows) {
      line([name, ...cells.map(({ dollars, note }) => `$${dollars.toFixed(2)}${note ? ` (${note})` : ''}`)]);
    }
    console.log();
  }
} finally {
  await stopAll();
}
