import { schemeOf, withoutSecrets } from '../../model/urls.js';

test.each([
  ['postgres://ann:hu@sh@db:5432/chat', 'postgres://db:5432/chat'],
  ['postgres://db/chat?password=hu@sh&schema=a', 'postgres://db/chat?password=***&schema=a'],
  [
    'mongodb://db/chat?tlsCertificateKeyFilePassword=hush',
    'mongodb://db/chat?tlsCertificateKeyFilePassword=***',
  ],
  ['mongodb://ann:hush@a:1,[::1]:2/?appName=@ann@', 'mongodb://a:1,[::1]:2/?appName=%40ann%40'],
  [
    'mongodb://db/?authMechanismProperties=AWS_SESSION_TOKEN:hush',
    'mongodb://db/?authMechanismProperties=***',
  ],
])('%s is shown as %s', (url, shown) => {
  expect(withoutSecrets(url)).toBe(shown);
});

test('no part of a password is shown, whatever raw punctuation it and the options hold', () => {
  const marks = ['', '@', '/', '?', '#', ':', '&', '\n', '?a=', '&token=', '?password=', ';secret='];
  const queries = [
    '',
    '?appName=@ann@',
    '?other=a@b',
    '?password=hush@hush',
    '?password=hush@hush&other=a@b',
  ];
  // After a raw @, what follows reads as a host, and then a known option cannot be told from a real one.
  const passwords = marks
    .flatMap((a) => marks.map((b) => `hush${a}hush${b}hush`))
    .filter((text) => !/@hush\?password/.test(text));
  const urls = passwords.flatMap((password) =>
    queries.map((query) => `postgres://ann:${password}@db/chat${query}`),
  );
  expect(urls.filter((url) => withoutSecrets(url).includes('hush'))).toEqual([]);
});

test('a path has no scheme, on Windows either', () => {
  const inputs = ['twitch:otter', 'mongodb+srv://db', 'c:\\logs', 'C:/logs', './a:b', '-'];
  expect(inputs.map(schemeOf)).toEqual(['twitch', 'mongodb+srv', undefined, undefined, undefined, undefined]);
});
