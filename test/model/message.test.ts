import { copyMessage, createMessage } from '../../model/message.js';

const fields = Object.keys(createMessage({ id: '', ts: 0, text: '' }));
const message = Object.fromEntries(fields.map((field, place) => [field, place]));
const lacking = Object.fromEntries(Object.entries(message).slice(1));

test.each([
  ['a field of its own', { ...message, mood: 'calm' }],
  ['its first field left out', lacking],
  ['its last field left out', Object.fromEntries(Object.entries(message).slice(0, -1))],
  ['its own field in place of a usual one', { mood: 'calm', ...lacking }],
])('a copy of a message with %s has the same, in the same order', (_, original) => {
  const copy = copyMessage(original);
  expect(copy).not.toBe(original);
  expect(Object.entries(copy)).toEqual(Object.entries(original));
});
