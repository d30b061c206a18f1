import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { findEmotes } from '../../transforms/emotes/index.js';
import { extractEntities } from '../../transforms/entities/index.js';
import { createProfanityFilter, profanity } from '../../transforms/profanity/index.js';
import { message, throughStock } from '../support/stock-runner.js';

const filter = createProfanityFilter();

test.each([
  ['well, SHIT!', 'well, ****!'],
  ['😀 shit 😀 twats', '😀 **** 😀 *****'],
  ['5h17 and $lut and @sshole', '**** and **** and *******'],
  ['shiiiit cuunt twatt', '******* ***** *****'],
  ['what a c u n t move', 'what a * * * * move'],
  ['a s.h.i.t day', 'a ******* day'],
  ['sh\u200bit\u{e0000}', '**\u200b**\u{e0000}'],
  ['ѕhіt ｓｈｉｔ 𝐬𝐡𝐢𝐭 shít shi\u0301t', '**** **** **** **** *****'],
  ['sh*t f**k', '**** ****'],
  ['unfuckingreal fu.ck', '************* *****'],
  ['a blow  job, a blow-job', 'a ****  ***, a ********'],
  ['#HolyShitBatman', '#Holy****Batman'],
  ['a shitgibbon, thundercunts', 'a **********, ************'],
  ['Twatwaffle shittalking supershitstorm', '********** *********** **************'],
  ['sh1tlord sh*tpost $lutbag', '******** ******** *******'],
  ['dickweasels and an assclown', '*********** and an ********'],
  ['这是shit吧', '这是****吧'],
])('masks %j', (text, masked) => {
  expect(filter.mask(text)).toBe(masked);
  expect(filter.test(text)).toBe(true);
  expect(filter.test(masked)).toBe(false);
});

test.each([
  'a classic assessment in Scunthorpe, as assessed; they assess',
  'he sniggered at the cocktail and the muffin',
  "who're you? it's hit the pen is mightier",
  'c l a s s and a n a l y s i s',
  'wait 45s for 455 or 7175 points',
  '**as** I said, *tip* the pawn',
  'Moby Dick was rapping in the annals',
  'Harshita and Yamashita eat shitake by the saltwater at Wankhede',
  'a swanky wristwatch, a mishit, a nightwatchman; the cats.hit it #pushit #WhoRemembers',
  'Dickson and Hitchcock in the cockpit with a peacock, a bassface and a compass',
  'сор и рок',
  '',
])('passes %j', (text) => {
  expect(filter.find(text)).toEqual([]);
});

test("bans the user's words with their endings and disguises", () => {
  const own = createProfanityFilter({ banned: ['Frak', 'gorram it', 'pawn', ':-('], languages: [] });
  expect(own.mask('fraks frakking fr4k Gorram_it pawn :-( fraktur gorram shit')).toBe(
    '***** ******** **** ********* **** *** fraktur gorram shit',
  );
});

test('allowed words and phrases win over every list', () => {
  const own = createProfanityFilter({ banned: ['frak'], allowed: ['frak', 'Bitch', 'dick grayson'] });
  expect(own.mask('frak bitches bitchy Dick Grayson is a dick')).toBe(
    'frak bitches bitchy Dick Grayson is a ****',
  );
});

test('an allowed stem or compound is spared', () => {
  const own = createProfanityFilter({ allowed: ['twat', 'shitpost'] });
  expect(own.mask('twatwaffle shitposts shitlord')).toBe('twatwaffle shitposts ********');
});

test("uses other languages' lists, where an accent is no disguise", () => {
  const own = createProfanityFilter({ languages: ['ES-mx', 'ru', 'zh'], banned: ['ano'] });
  expect(own.mask('MIERDA, un año, говно, 他妈的好 shit')).toBe('******, un año, *****, ***好 shit');
});

// Full-width letters mean the same to the matcher, and the screen passes none of them over.
test('the quick screen hides nothing from the matcher', () => {
  const own = createProfanityFilter({ banned: ['ha ha', 'x9', 'so :)'] });
  const words =
    'ass ss s a h i t oe shit 5h1t sh1 fu ck uck fvck Shit blow job moby dick otter so ha x9 6itch 8itch sshole bag dog twat wank';
  const unit = fc.constantFrom(...words.split(' '), ...'      @#!$*.-_\'"&+,\n', ':)');
  const widen = (text) =>
    text.replace(/[!-~]/g, (character) => String.fromCharCode(character.charCodeAt(0) + 0xfee0));
  fc.assert(
    fc.property(fc.string({ unit, maxLength: 9 }), (text) => {
      expect(own.find(text)).toEqual(own.find(widen(text)));
    }),
    { seed: 1, numRuns: 3000 },
  );
});

test('masking moves no code point, and spares the text around a word', () => {
  const text = fc.string({ unit: 'binary', maxLength: 8 });
  fc.assert(
    fc.property(text, text, (before, after) => {
      const original = `${before} so shit so ${after}`;
      const masked = [...filter.mask(original)];
      expect(masked).toHaveLength([...original].length);
      expect(masked.slice([...before].length, [...before].length + 12).join('')).toBe(' so **** so ');
    }),
    { seed: 1, numRuns: 200 },
  );
});

test.each(['f', 'f ', 'f.', 'fu', 'a*', '$!', 'wankx'])('reads a long run of %j once', (unit) => {
  expect(filter.mask(`${unit.repeat(50_000)} oh shit`).slice(-8)).toBe(' oh ****');
});

test.each([
  [{ action: 'hide' }, /action of profanity needs mark, mask or drop, not 'hide'/],
  [{ languages: ['xx'] }, /no list of banned words for "xx". Use ar, /],
  [{ banned: 'frak' }, /banned words must be a list/],
  [{ allowed: ['x'.repeat(201)] }, /over 200 characters/],
  [{ bannedFiles: ['no-such-file'] }, /banned words no-such-file: it does not exist/],
])('refuses bad options when the transform is made (%#)', (options, problem) => {
  expect(() => profanity(options)).toThrow(problem);
});

describe('on the stock runner', () => {
  test('marks by default', async () => {
    const checked = message('fine', { profane: false });
    const output = await throughStock([checked, message('shit'), { text: 'fine' }], profanity());
    expect(output.map(({ text, profane }) => `${text} ${profane}`)).toEqual([
      'fine false',
      'shit true',
      'fine false',
    ]);
    expect(output[0]).toBe(checked);
  });

  test('drops, by files that are gone when it runs', async () => {
    const folder = mkdtempSync(join(tmpdir(), 'chatbeam-words-'));
    const [banned, allowed] = [join(folder, 'banned'), join(folder, 'allowed')];
    writeFileSync(banned, Buffer.from('frak\r\nzut\xe9\r\n', 'latin1'));
    writeFileSync(allowed, '\ufeffcrap\n');
    const transform = profanity({ action: 'drop', bannedFiles: [banned], allowedFiles: [allowed] });
    rmSync(folder, { recursive: true });
    const input = ['frak', 'ZUTÉ', 'crap', 'shit', 'fine'].map((text) => message(text));
    input.push(message('https://t.co/Ab12', { urls: ['https://otter.org/frak'] }));
    expect((await throughStock(input, transform)).map(({ text }) => text)).toEqual(['crap', 'fine']);
  });

  test('masks the text and clears its lists, leaving valid ranges', async () => {
    const text = '𝐬𝐡𝐢𝐭 Kappa myFuck #HolyShit #classic @shit_mira @mira otter.org/shit otter.org';
    const fields = {
      ...extractEntities(text),
      emotes: ['Kappa', 'myFuck'],
      emoteRanges: [
        [5, 9],
        [11, 16],
      ],
    };
    const [masked] = await throughStock([message(text, fields)], profanity({ action: 'mask' }));
    expect(masked).toMatchObject({
      text: '**** Kappa ****** #Holy**** #classic @****_mira @mira otter.org/**** otter.org',
      profane: true,
      emotes: ['Kappa'],
      hashtags: ['classic'],
      mentions: ['mira'],
      urls: ['otter.org'],
    });
    expect(findEmotes({ text: masked.text, emoteRanges: masked.emoteRanges })).toEqual(['Kappa']);
  });
});

test('the default list bans plain insults, slurs and calls to self-harm, and spares their innocent uses', () => {
  const { test: isBanned } = createProfanityFilter();
  const abuse = [
    'you prick',
    'stupid hoe',
    'you are a hoe',
    'you’re a prick',
    'jackass',
    'retarded',
    'libtard',
    'dago',
    'porch monkey',
    'kys',
    'kill yourself',
  ];
  expect(abuse.filter((words) => !isBanned(`ok ${words}`))).toEqual([]);
  expect(
    [
      'a garden hoe',
      'a pin prick',
      'honky-tonk piano',
      'doo-wop',
      'mustard',
      'kill the boss yourself',
    ].filter(isBanned),
  ).toEqual([]);
});
