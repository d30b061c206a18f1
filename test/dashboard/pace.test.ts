import { Pace } from '../../dashboard/billed/pace.js';

const [GB, DAY] = [1e9, 86_400_000];

/** The bytes billed and the refreshes made in some days, by a page that asks every three seconds. */
function simulate(bytesARefresh, days) {
  const pace = new Pace(100 * GB, 0);
  let refreshes = 0;
  for (let now = 0; now <= days * DAY; now += 3000)
    if (pace.isDue(refreshes * bytesARefresh, now)) refreshes++;
  return { billed: refreshes * bytesARefresh, refreshes };
}

test('cheap refreshes come every minute', () => expect(simulate(0.05 * GB, 1).refreshes).toBe(1440));

test.each([0.1, 1, 3, 10])(
  'refreshes of %d GB use the budget, and stay under $1 on the first day too',
  (size) => {
    expect(simulate(size * GB, 1).billed).toBeLessThan(2 ** 40 / 6.25);
    expect(simulate(size * GB, 20).billed / 20 / (100 * GB)).toBeCloseTo(1, 1);
  },
);
