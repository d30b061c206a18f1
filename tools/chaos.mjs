// `npm run chaos -- [KILLS] [SEED]`: the long form of test/services/chaos.test.ts.
const [kills = '500', seed = '1'] = process.argv.slice(2);
if (!/^[1-9]\d*$/.test(kills) || !/^\d+$/.test(seed)) {
  console.error('Usage: npm run chaos -- [KILLS] [SEED]');
  process.exit(1);
}
Object.assign(process.env, { CHAOS_KILLS: kills, CHAOS_SEED: seed });
process.argv.splice(2, Infinity, 'test', '--only', 'postgres,kafka', 'test/services/chaos.test.ts');
await import('./services/main.mjs');
