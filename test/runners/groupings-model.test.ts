import { checkRandomGraphs } from '../support/check-graphs.js';

// test/services/groupings-model.test.ts tries more.
test('random graphs equal a plain model after each run', () => checkRandomGraphs(1, 3), 180_000);
