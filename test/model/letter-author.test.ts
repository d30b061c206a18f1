import { ErasedUsers } from '../../model/erased-users.js';

const erased = new ErasedUsers();
erased.add([
  'josé',
  'riot games',
  { platform: 'twitch', column: 'username', name: 'ab' },
  { platform: 'twitch', column: 'user_id', name: '404' },
  { platform: 'bluesky', column: 'user_id', name: 'did:plc:abc' },
]);
const isTheirs = (payload) => erased.wroteLetter({ payload, encoding: 'utf8' });

test.each([
  '{"user":"jos\\u00e9","text":',
  '{"speaker":"JOS\\u00c9"}',
  '{"platform":"twitch","user":"renamed","user_id":404',
  '{"username":"@AB',
  '{"commenter":{"_id":"404","name":"ab"},"message":',
  '{"did":"did:plc:abc","time_us":"x"}',
  '@id=1;user-id=404 :renamed!renamed@x PRIVMSG #otter',
  ':ab!ab@ab.tmi.twitch.tv PRIVMSG',
  '@target-user-id=404 :tmi.twitch.tv CLEARCHAT #otter :renamed',
  '[25:61:00] #otter ab: hi',
  '[25:61:00] <%AB> hi',
  '[25:61:00] ミラ ab: hi',
  '[25:61:00] Riot Games: hi',
  'never,"Riot Games",hi',
  'riot games said something',
])("a dead letter is an erased user's: %s", (payload) => expect(isTheirs(payload)).toBe(true));

test.each([
  '{"user":"cd","text":"got a 404"',
  '{"user":"cd","id":"404","text":"hi ab, or \\"user\\":\\"josé\\"',
  '{"user":"ab cd"',
  '{"platform":"x","user":"ab","user_id":"404"',
  '{"user":"cd","user_id":"404"',
  '{"author_id":"404","entities":{"mentions":[{"indices":[0,5],"username":"josé"}]}',
  '@user-id=7 :cd!cd@x PRIVMSG #ab :ab 404',
  '[25:61:00] #ab cd: ab: 404',
  '[25:61:00] ab cd: hi',
  'never,cd,hi ab',
  'never,cd,404',
  'got a 404',
])("a dead letter is somebody else's: %s", (payload) => expect(isTheirs(payload)).toBe(false));
