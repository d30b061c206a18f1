import { pipelineOptions } from '../../scripts/settings.js';

const STAND_INS = { LANGUAGE_EMULATOR_HOST: '127.0.0.1:1', BTTV_API_URL: 'http://127.0.0.1:1' };

beforeEach(() => void jest.replaceProperty(process, 'env', {}));
afterEach(() => jest.restoreAllMocks());

test("--offline allows Google's sentiment only at a stand-in", () => {
  const config = { offline: true, sentiment: 'google' } as const;
  expect(() => pipelineOptions(config)).toThrow('LANGUAGE_EMULATOR_HOST');
  Object.assign(process.env, STAND_INS);
  expect(pipelineOptions(config).sentiment.provider).toBe('google');
});

test('--offline keeps the emote providers that were asked for and have a stand-in, and names the rest', () => {
  const written = jest.spyOn(process.stderr, 'write').mockReturnValue(true);
  Object.assign(process.env, STAND_INS);
  expect(pipelineOptions({ offline: true }).emotes.providers).toEqual([]);
  expect(pipelineOptions({ offline: true, emoteProviders: ['bttv', 'ffz'] }).emotes.providers).toEqual([
    'bttv',
  ]);
  expect(written.mock.calls).toEqual([
    [expect.stringMatching(/leaves out the emote provider ffz.*FFZ_API_URL/)],
  ]);
  process.env.TWITCH_CLIENT_ID = 'app';
  expect(pipelineOptions({ offline: true, emoteProviders: ['bttv'] }).emotes.providers).toEqual([]);
});
