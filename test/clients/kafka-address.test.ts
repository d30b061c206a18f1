import { parseKafkaUrl } from '../../clients/kafka-address.js';
import { ChatbeamError } from '../../model/errors.js';

afterEach(() => {
  for (const name of ['USERNAME', 'PASSWORD', 'PASSWORD_FILE']) delete process.env[`KAFKA_${name}`];
});

test('reads hosts, ports and a topic, with defaults', () => {
  expect(parseKafkaUrl('kafka://localhost,127.0.0.1:19092,[::1]:7/chat.v1')).toEqual({
    name: 'kafka://localhost,127.0.0.1:19092,[::1]:7/chat.v1',
    brokers: [
      { host: 'localhost', port: 9092 },
      { host: '127.0.0.1', port: 19092 },
      { host: '::1', port: 7 },
    ],
    topic: 'chat.v1',
    group: 'chatbeam',
    sessionTimeout: 30_000,
  });
});

test('a login turns TLS on, unless it is turned off', () => {
  Object.assign(process.env, { KAFKA_USERNAME: 'otter', KAFKA_PASSWORD: 'kelp' });
  expect(parseKafkaUrl('kafka://localhost/t?sasl=scram-sha-256&group=a%20b')).toMatchObject({
    name: 'kafka://localhost/t',
    group: 'a b',
    tls: {},
    sasl: { mechanism: 'SCRAM-SHA-256', username: 'otter', password: 'kelp' },
  });
  expect(parseKafkaUrl('kafka://localhost/t?sasl=plain&tls=false').tls).toBeUndefined();
});

test.each([
  ['kafka://localhost', /needs a host and a topic/],
  ['kafka:localhost/t', /needs a host and a topic/],
  ['kafka://localhost/a/b', /topic's name/],
  ['kafka://localhost:99999/t', /host or port/],
  ['kafka://localhost,/t', /host or port/],
  ['kafka://otter:hunter2@localhost/t', /cannot hold a login/],
  ['kafka://localhost/t?password=hunter2', /cannot hold a login/],
  ['kafka://otter:x?hunter2@localhost/t', /needs a host and a topic/],
  ['kafka://localhost/t?groupid=hunter2', /the parameter "groupid"/],
  ['kafka://localhost/t?group=', /group is not valid/],
  ['kafka://localhost/t?tls=true&tls=false', /one value/],
  ['kafka://localhost/t?tls=yes', /true or false/],
  ['kafka://localhost/t?tls=false&ca=ca.pem', /leave ca out/],
  ['kafka://localhost/t?ca=missing.pem', /missing.pem: it does not exist/],
  ['kafka://localhost/t?ca=package.json', /holds no certificate/],
  ['kafka://localhost/t?sasl=gssapi', /plain, scram/],
  ['kafka://localhost/t?sasl=plain', /Set KAFKA_USERNAME/],
  ['kafka://localhost/t?session_timeout=0', /whole seconds/],
])('refuses %s', (url, pattern) => {
  expect(() => parseKafkaUrl(url)).toThrow(ChatbeamError);
  expect(() => parseKafkaUrl(url)).toThrow(pattern);
  expect(() => parseKafkaUrl(url)).not.toThrow(/hunter2/);
});
