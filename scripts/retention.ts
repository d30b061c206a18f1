import { ChatbeamError } from '../model/errors.js';
import { RUN_DEFAULTS, type Config } from '../model/options.js';
import { setRetention } from '../runners/upkeep/tidy.js';
import { IN_MEMORY } from '../sinks/duckdb/database.js';
import { warn } from './output/terminal.js';

export async function saveRetention(
  { db = RUN_DEFAULTS.db, runner = 'direct' }: Config,
  retention: number,
): Promise<void> {
  if (runner === 'direct' && db !== IN_MEMORY) return setRetention(db, retention, warn);
  if (retention > 0) {
    throw new ChatbeamError(
      "--retention is for the direct runner's DuckDB file. Drop it, and let the outputs expire rows.",
    );
  }
}
