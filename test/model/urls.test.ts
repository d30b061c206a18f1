import { schemeOf, withoutSecrets } from '../../model/urls.js';

test.each([
  ['postgres://ann:hu@sh@db:5432/chat', 'postgres://db:5432/chat'],
  ['postgres://db/chat?password=hu@sh&schema=a', 'postgres://db/chat?password=***&schema=a'],
  [
    'mongodb://db/chat?tlsCertificateKeyFilePassword=hush',
    'mongodb://db/chat?tlsCertificateKeyFilePassword=***',
  ],
])('%s is shown as %s', (url, shown) => {
  expect(withoutSecrets(url)).toBe(shown);
});

test('a path has no scheme, on Windows either', () => {
  const inputs = ['twitch:otter', 'mongodb+srv://db', 'c:\\logs', 'C:/logs', './a:b', '-'];
  expect(inputs.map(schemeOf)).toEqual(['twitch', 'mongodb+srv', undefined, undefined, undefined, undefined]);
});
